"""Atoms in space, and the free energies that follow from them."""

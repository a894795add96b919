"""Choosing which energies to improve, and at which level. The choices become requests."""

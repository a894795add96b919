"""Recognising molecules in a geometry: Lewis structures, charges, spins and names."""

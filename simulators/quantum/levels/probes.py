"""Tiny molecules that show whether a level runs, and whether it responds to charge and spin."""

from simulators.quantum.structure import Structure

HYDROGEN = Structure.from_xyz("2\n\nH 0 0 0\nH 0 0 0.74")
_CHAIN = Structure.from_xyz("3\n\nH 0 0 0\nH 0 0 0.9\nH 0 0 1.8")

# Each pair differs in one thing, and by several hundred kJ/mol.
TWO_CHARGES = _CHAIN.in_state(1, 0), _CHAIN.in_state(-1, 0)
TWO_SPINS = HYDROGEN.in_state(0, 2), HYDROGEN

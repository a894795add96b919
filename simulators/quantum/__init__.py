"""Elementary reactions and free energies from quantum chemistry, in Hartree and Angstrom.

Only `settings`, `solvents`, `exceptions` and `levels.availability` work without the quantum extra.
"""

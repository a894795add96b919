"""Elementary steps and free energies from xTB and DFT. Inside: Hartree and Angstrom.

Only `xyz` and `settings` work without the `quantum` extra.
"""

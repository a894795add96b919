"""Deriving and checking free energies: barriers, conformers, errors and plausibility."""

"""Better free energies for known structures, at the higher levels of theory."""

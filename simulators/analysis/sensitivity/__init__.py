"""Which reactions and energies cause the uncertainty of the results."""

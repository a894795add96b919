"""The types of all results. Nothing here imports the integrator, so the output layers may."""

"""Integrating an ensemble: its solutions, their spread, and the fluxes along them."""

"""Geometry optimisation to minima and to first-order saddle points."""

"""Kinetic isotope effects, as an experiment on the whole network would see them."""

"""SBML models whose rate laws are mass action."""

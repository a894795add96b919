"""Levels of theory. The search and the refinement use them through `interface` alone."""

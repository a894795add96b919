"""Calculations that are keyed by their content, and the store that keeps their results."""

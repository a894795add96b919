"""Draws a result as report.html, and computes nothing."""

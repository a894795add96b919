"""The integrator's speed, scale and robustness."""

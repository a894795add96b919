"""The ensemble integrator. docs/integrator.md describes the method."""

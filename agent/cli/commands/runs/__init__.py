"""The commands that start and look after a run."""

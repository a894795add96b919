"""The commands that work on a fixed network."""

"""A run on disk: its folder, lock, journal and status."""

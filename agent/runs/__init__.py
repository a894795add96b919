"""A run on disk, and the ways to start, watch and stop one."""

"""Starting geometries, which cost no quantum chemistry."""

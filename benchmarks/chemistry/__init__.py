"""The live quantum chemistry against outside references."""

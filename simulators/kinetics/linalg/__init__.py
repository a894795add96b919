"""Sparse LU factorisations for the implicit solvers."""

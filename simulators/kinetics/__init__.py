"""Integration of the rate equations for all members of an ensemble (see docs/integrator.md).

A *member* is one set of rate constants. A *direction* is the forward or the backward half of a
reaction, numbered 2 * reaction and 2 * reaction + 1. A *kernel* is a function that Numba compiles.
A *lane* is one element of a SIMD register, and holds one member. Square brackets name the axes of
an array, as in [member, time, species].
"""

"""The Numba machinery under the kernels: compilation, its cache, and SIMD number types."""

"""Support for the numerics: compiling with Numba, SIMD arithmetic, polynomials and tolerances."""

"""Compiles kernels with Numba and keeps them on disk. Nothing here knows of power, and only `kernels` loads Numba."""

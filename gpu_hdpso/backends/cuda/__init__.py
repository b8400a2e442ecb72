"""This package is the cuda backend, which runs the kernel sources through CuPy."""

"""The cuda backend: the kernel sources, run through CuPy."""

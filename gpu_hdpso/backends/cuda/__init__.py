"""The cuda backend, which runs the kernel sources through CuPy."""

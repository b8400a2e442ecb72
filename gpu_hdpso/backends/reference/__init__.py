"""This package is the numpy backend, the readable reference that the kernels must match bit for
bit."""

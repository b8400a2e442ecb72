"""The NumPy twin of kernels/improve."""

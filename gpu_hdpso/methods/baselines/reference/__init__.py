"""The NumPy twins of kernels/baselines."""

"""The edge strategy, written to be read: the twin of kernels/edge, file for file where it can."""

"""The edge strategy, written to be read. It mirrors kernels/edge, file for file where it can."""

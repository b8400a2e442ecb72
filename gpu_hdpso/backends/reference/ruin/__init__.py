"""Ruin and recreate in plain Python: the twin of kernels/ruin, against which they are checked."""

"""Ruin and recreate in plain Python, against which kernels/ruin is checked."""

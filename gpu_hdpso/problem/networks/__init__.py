"""Matrices in which some arcs are missing."""

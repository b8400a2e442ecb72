"""Costs between places, given as a square or as a list of arcs."""

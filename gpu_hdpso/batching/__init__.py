"""Decide which runs can share a launch, and how many fit in one, for solves and sweeps alike."""

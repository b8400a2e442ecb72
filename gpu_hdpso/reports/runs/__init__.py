"""Stored runs: reading, naming and grouping them."""

"""A problem as searches and bounds see it: a cycle with integer weights."""

"""A Result as a file, and text that stays text."""

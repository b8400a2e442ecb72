"""What `doctor` finds out: the machine, and whether each backend matches the reference."""

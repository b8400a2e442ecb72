"""What follows from a problem's rules."""

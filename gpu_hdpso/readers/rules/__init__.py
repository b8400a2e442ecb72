"""Read the values of rules, from flags, from cells and from Python."""

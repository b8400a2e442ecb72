"""Local search on arrays of tours, which is what `improve` runs."""

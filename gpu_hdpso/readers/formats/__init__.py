"""File formats that are neither a table nor a map, with a module for each."""

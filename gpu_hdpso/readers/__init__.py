"""Turn anything into an Instance, with a module for each format."""

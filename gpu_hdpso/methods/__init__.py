"""One folder for each method. `search/registry.py` lists them, and only they know their kernels."""

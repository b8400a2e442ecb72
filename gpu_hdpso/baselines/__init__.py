"""The methods that the paper compares itself with. NumPy only, batched over seeds."""

"""The paper compares its swarm with these two methods, which run in NumPy alone."""

"""The paper's swarm in NumPy."""

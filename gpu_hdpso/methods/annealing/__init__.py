"""Simulated annealing, one of the paper's two baselines."""

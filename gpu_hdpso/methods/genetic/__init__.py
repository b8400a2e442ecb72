"""A genetic algorithm, one of the paper's two baselines."""

"""The methods that others are compared with: annealing, a genetic algorithm and ant colonies."""

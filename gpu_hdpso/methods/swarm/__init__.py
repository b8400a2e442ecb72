"""Yu and Cai's particle swarm, with each of its mutations or with a user's own."""

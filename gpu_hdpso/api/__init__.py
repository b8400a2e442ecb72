"""The public functions. Only here do a user's arguments become a request."""

from gpu_hdpso.api.loading import load, load_problem
from gpu_hdpso.api.solving import shortest_route, solve, solve_batch, solve_many

__all__ = ["load", "load_problem", "shortest_route", "solve", "solve_batch", "solve_many"]

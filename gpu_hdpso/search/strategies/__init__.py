"""This package holds one object for each method, which supplies its defaults, its plan and its
kernels."""

import math

from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.stack import Stack
from gpu_hdpso.search.plan import Plan
from gpu_hdpso.search.settings import Settings
from gpu_hdpso.search.strategies.base import Strategy
from gpu_hdpso.search.strategies.edge import Edge
from gpu_hdpso.search.strategies.paper import OWN_MUTATION, PAPER_METHODS
from gpu_hdpso.search.strategies.ruin import Ruin

METHODS: dict[str, Strategy] = {one.usual.method: one for one in (*PAPER_METHODS, Edge(), Ruin())}


def strategy_of(settings: Settings) -> Strategy:
    return OWN_MUTATION if settings.mutation else METHODS[settings.method]


def make_plan(
    instances: Stack | Instance, settings: Settings, runs: float = 1, began: float = math.inf
) -> Plan:
    """Plans a search. `runs` runs of this size share the time limit, whose clock started at
    `began`."""
    problem, strategy = settings.problem(instances), strategy_of(settings)
    settings = strategy.with_defaults(problem, settings, runs)
    return strategy.plan(problem, settings, began + (settings.time_limit or math.inf), runs)

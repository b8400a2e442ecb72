"""From settings to the plan of whichever method they name."""

from __future__ import annotations

import math
from collections.abc import Hashable

from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.stack import Stack
from gpu_hdpso.search import edge_plan, plan
from gpu_hdpso.search.defaults import searched_cities, with_defaults
from gpu_hdpso.search.settings import SETTING_NAMES, Settings

# What the instances of one batch may differ in.
OWN_SETTINGS = ("target", "uncross", "open", "start", "end", "initial_tour")


def make_plan(
    instances: Stack | Instance, settings: Settings, runs: float = 1, began: float = math.inf
) -> plan.Plan:
    """As many `runs` like these would use up the time limit."""
    stack = instances if isinstance(instances, Stack) else Stack.of(instances)
    settings = with_defaults(stack.model, settings, runs)
    planner = edge_plan.edge_plan if settings.method == "edge" else plan.paper_plan
    return planner(stack, settings, began + (settings.time_limit or math.inf))


def kinship(instance: Instance, settings: Settings) -> Hashable:
    """Equal where plans can share a batch: they are within a factor of two in size, and all or
    none of them have a table."""
    is_edge, cities = settings.method == "edge", searched_cities(instance, settings)
    own = (*OWN_SETTINGS, "particles") if is_edge else OWN_SETTINGS
    has_table = (
        cities <= (edge_plan.TABLE_CITIES if is_edge else plan.TABLE_CITIES)
        or instance.matrix is not None
        or instance.metric == "GEO"
        or settings.method == "ant"
    )
    shared = tuple(getattr(settings, name) for name in SETTING_NAMES if name not in own)
    return (cities - 1).bit_length(), has_table, shared

"""From settings to the plan of whichever method they name."""

from __future__ import annotations

import math

from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.search.defaults import with_defaults
from gpu_hdpso.search.edge_plan import edge_plan
from gpu_hdpso.search.plan import Plan, check_size, paper_plan
from gpu_hdpso.search.settings import Settings


def make_plan(
    instance: Instance, settings: Settings, runs: int = 1, began: float = math.inf
) -> Plan:
    check_size(instance, settings)
    settings = with_defaults(instance, settings, runs)
    if settings.method == "edge":
        return edge_plan(instance, settings, began + (settings.time_limit or math.inf))
    return paper_plan(instance, settings)

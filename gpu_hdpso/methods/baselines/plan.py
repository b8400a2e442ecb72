"""The plan of a baseline. Temperatures and trails are measured by the instance's own weights, so
scaling all distances by a power of two changes no tour."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gpu_hdpso.geometry.neighbours import nearest_neighbour_tours, nearest_neighbours
from gpu_hdpso.problem.encoding.deadline import check_deadline
from gpu_hdpso.problem.encoding.weights import Weights
from gpu_hdpso.search.plan import Plan
from gpu_hdpso.search.settings import Settings

COLONIES = ("acs", "mmas")
LOCAL_SEARCH_WIDTH = 10  # of the candidate lists, where a method has none of its own
SAMPLED_CITIES = 64
CLOSEST = 2.0**-20  # of the median weight. A lighter arc, such as a locked one, counts as this.
LEAST_VISIBILITY = 1e-100
# What the kernels are given for a parameter that a method does not have.
NEUTRAL = {
    "cooling": 1.0,
    "temperatures": 1,
    "crossover": 0.0,
    "mutation": 0.0,
    "alpha": 1.0,
    "q0": 0.0,
    "evaporation": 0.0,
    "local_evaporation": 0.0,
}


@dataclass(frozen=True)
class BaselinePlan(Plan):
    neighbours: np.ndarray  # [member][city][rank]
    locked_sum: np.ndarray
    first_temperature: np.ndarray
    visibilities: np.ndarray | None = None  # [member][from][to], for ants
    usual_length: np.ndarray | float = 1.0

    @cached_property
    def values(self) -> dict[str, Any]:
        """The parameters by name."""
        return NEUTRAL | dict(self.settings.parameters)

    @property
    def member_bytes(self) -> int:
        return super().member_bytes + (0 if self.visibilities is None else 8 * self.cities**2)

    @property
    def trials(self) -> int:
        return trials_of(self.settings, self.cities)

    @property
    def least_trail_share(self) -> float:
        """Stützle and Hoos's limit, at which an ant of a settled colony builds the best tour with
        the chance `p_best`."""
        each_step = self.values.get("p_best", 0.5) ** (1 / self.cities)
        return min((1 - each_step) / (max(self.cities / 2 - 1, 1) * each_step), 1.0)

    def chance(self, name: str) -> int:
        """Give the number of 32-bit words that are under a parameter's share of all."""
        return int(np.ceil(self.values[name] * 2**32))


def trials_of(settings: Settings, cities: int) -> int:
    """Give annealing's trials at each temperature. By default they are as many as there are
    reversals, up to 100 a city, or else one cooling uses up the budget of evaluations."""
    values = dict(settings.parameters)
    if values.get("trials"):
        return values["trials"]
    if settings.evaluations and "temperatures" in values:
        of_a_chain = settings.evaluations // (settings.particles or 1) - 1
        return min(max(1, of_a_chain // values["temperatures"]), 2**30)
    return max(1, min(cities * (cities - 1) // 2, 100 * cities))


def baseline_plan(plain: Plan, deadline: float) -> BaselinePlan:
    settings = plain.settings
    weights = plain.weights
    values = dict(settings.parameters)
    has_ants = settings.algorithm in COLONIES
    neighbours = np.zeros((len(weights), weights.cities, 0), np.int32)
    if has_ants or values["local_search"]:
        width = (settings.neighbours if has_ants else None) or LOCAL_SEARCH_WIDTH
        neighbours = nearest_neighbours(weights, width + plain.form.open, deadline)
    medians = _median_weights(weights)
    locked_sum = -weights.lock * len(plain.form.locks)
    first_temperature = values.get("heat", 0.0) * medians
    if values.get("temperature"):
        first_temperature = values["temperature"] * weights.units.scale
    common = (settings, plain.form, weights, plain.first_tour, neighbours, locked_sum)
    if not has_ants:
        return BaselinePlan(*common, first_temperature)

    assert weights.table is not None
    members = np.arange(len(weights))[:, None]
    greedy = weights.tour_sums(nearest_neighbour_tours(weights.table), members) - locked_sum
    check_deadline(deadline)
    visibilities = _visibilities(weights, medians, values["beta"])
    return BaselinePlan(*common, first_temperature, visibilities, np.maximum(greedy, 1.0))


def _median_weights(weights: Weights) -> np.ndarray:
    """Give each member's median among some arcs. The heaviest weight may stand for "no road"."""
    some = np.linspace(0, weights.cities - 1, min(weights.cities, SAMPLED_CITIES)).astype(int)
    members = np.arange(len(weights))[:, None, None]
    sampled = weights.between(some[:, None], some, members).reshape(len(weights), -1)
    medians = []
    for own in np.sort(sampled, axis=1):
        positive = own[own > 0]
        usual = positive[positive < own[-1]] if (positive < own[-1]).any() else positive
        medians.append(usual[len(usual) // 2] if len(usual) else 1)
    return np.array(medians, float)


def _visibilities(weights: Weights, medians: np.ndarray, beta: float) -> np.ndarray:
    """An open route's dummy city is no way from any other, but that is no reason to go there."""
    assert weights.table is not None
    relative = weights.table / medians[:, None, None]
    if weights.dummy_city is not None:
        for arcs in (relative[:, -1], relative[:, :, -1]):
            arcs[arcs == 0] = 1
    np.maximum(relative, CLOSEST, out=relative)
    np.power(relative, -beta, out=relative)
    return np.maximum(relative, LEAST_VISIBILITY, out=relative)

"""Offer the paper's operators, on a matrix with one row for each particle.

A tour is an order of the cities 0 to n - 1. A velocity has a slot for each place, which holds a
city or EMPTY. Any other operand may be one row, or one number, for all particles. Each function
returns a new array and draws no random number itself.

NumPy arrays are worked on in NumPy. If any operand is CuPy's, the solver's own kernels run on its
GPU and the result is a CuPy array; operands are checked on the host first.
"""

from typing import Any, cast
from weakref import WeakKeyDictionary

import numpy as np

from gpu_hdpso.errors import InputError
from gpu_hdpso.limits import check_matrix_size
from gpu_hdpso.methods.swarm.operator_kernels import KernelOperators
from gpu_hdpso.methods.swarm.plan import SwarmPlan
from gpu_hdpso.methods.swarm.reference import operators as reference
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.search.method import make_plan
from gpu_hdpso.search.settings import Settings
from gpu_hdpso.tensors import is_cupy, on_host

__all__ = [
    "EMPTY",
    "ant_move",
    "apply",
    "diversity",
    "lengths",
    "merge",
    "nearest_move",
    "reverse",
    "subtract",
    "window",
]

EMPTY = reference.EMPTY
Array = Any

_plans: WeakKeyDictionary[Instance, dict[Settings, SwarmPlan]] = WeakKeyDictionary()


def apply(tours: Array, velocities: Array) -> Array:
    """Give X + V (eq. 3): from the first place to the last, swap the slot's city into its
    place."""
    call = _Call(tours, velocities)
    return call.run("apply", call.tours(tours), call.velocities(velocities))


def subtract(a: Array, b: Array) -> Array:
    """Give A - B (eq. 4): A's city wherever the two differ, so that apply(b, subtract(a, b)) is
    a."""
    call = _Call(a, b)
    return call.run("subtract", call.tours(a, "a"), call.tours(b, "b"))


def window(velocities: Array, starts: Array, spans: Array) -> Array:
    """Apply eq. 5: keeps `spans` slots from the place `starts` on, wrapping around."""
    call = _Call(velocities, others=(starts, spans))
    ranges = call.each(starts, "starts", call.cities - 1), call.each(spans, "spans", call.cities)
    return call.run("window", call.velocities(velocities), *ranges)


def merge(first: Array, second: Array, coins: Array) -> Array:
    """Apply eq. 6: whichever slot is set. Where both are, a true coin keeps the first."""
    call = _Call(first, second, others=(coins,))
    keeps = call.whole(coins, "coins", 0, 1, call.shape).astype(bool)
    return call.run("merge", call.velocities(first), call.velocities(second), keeps)


def reverse(tours: Array, one_end: Array, other_end: Array) -> Array:
    """Reverse each tour between two places, both included (section 3.1)."""
    call = _Call(tours, others=(one_end, other_end))
    ends = (call.each(end, "the ends", call.cities - 1) for end in (one_end, other_end))
    return call.run("reverse", call.tours(tours), *ends)


def ant_move(
    tours: Array, instance: Instance, draws: Array, q0: float = 0.25, q1: float = 0.5
) -> Array:
    """Make the move of section 3.2. `draws` has four uniform numbers in [0, 1) for each
    particle."""
    call = _Call(tours, others=(draws,))
    plan = call.plan(instance, Settings(strategy="ant", q0=q0, q1=q1))
    numbers = np.asarray(on_host(draws))
    if numbers.dtype.kind not in "iuf" or not ((numbers >= 0) & (numbers < 1)).all():
        raise InputError("draws must be numbers from 0 to under 1")
    words = call.whole((numbers * 2.0**32).astype(np.int64), "draws", 0, 2**32, (call.shape[0], 4))
    tables = (plan.weights, plan.wheel, plan.neighbours, plan.ant_odds)
    return call.run("ant_move", call.tours(tours), *tables, words.T)


def nearest_move(tours: Array, instance: Instance, neighbours: int = 2) -> Array:
    """At each place, move a near city in as the follower if that is shorter (section 3.3)."""
    call = _Call(tours)
    plan = call.plan(instance, Settings(neighbours=neighbours))
    return call.run("nearest_move", call.tours(tours), plan.weights, plan.neighbours)


def lengths(tours: Array, instance: Instance) -> Array:
    """Give the lengths of the closed tours as the search sees them, real ones to about 15
    digits."""
    call = _Call(tours)
    weights = call.plan(instance, Settings()).weights
    return call.returned(weights.units.lengths(call.operators.lengths(call.tours(tours), weights)))


def diversity(tours: Array, own_bests: Array, global_bests: Array) -> Array:
    """Give for each particle the share of places that disagree, over the three pairs."""
    call = _Call(tours, own_bests, global_bests)
    counts = call.operators.disagreements(*map(call.tours, (tours, own_bests, global_bests)))
    return call.returned(counts / (3 * call.cities))


class _Call:
    """Checks the operands, since a kernel would run out of its arrays on a bad one."""

    def __init__(self, *rows: Array, others: tuple[Array, ...] = ()) -> None:
        shapes = [tuple(getattr(one, "shape", None) or np.shape(one)) for one in rows]
        if any(len(shape) not in (1, 2) or 0 in shape for shape in shapes):
            raise InputError(
                f"tours and velocities need the shape (particles, cities), not {shapes}"
            )
        self.is_single = all(len(shape) == 1 for shape in shapes)
        self.cities = shapes[0][-1]
        self.shape = (max((1, *shape)[-2] for shape in shapes), self.cities)
        self.operators: Any = reference
        if on_gpu := [one for one in (*rows, *others) if is_cupy(one)]:
            from gpu_hdpso.backends.cuda.backend import CudaBackend

            self.operators = KernelOperators(CudaBackend(on_gpu[0].device.id))

    def whole(self, given: Array, name: str, least: int, most: int, shape: tuple) -> np.ndarray:
        values = np.asarray(on_host(given))
        if values.dtype.kind not in "iub" or ((values < least) | (values > most)).any():
            raise InputError(f"{name} must hold whole numbers from {least} to {most}")
        try:
            return np.array(np.broadcast_to(values, shape), np.int64, order="C")
        except ValueError:
            raise InputError(
                f"{name} has the shape {values.shape}, and {shape} is needed"
            ) from None

    def each(self, given: Array, name: str, most: int) -> np.ndarray:
        return self.whole(given, name, 0, most, self.shape[:1])

    def velocities(self, given: Array) -> np.ndarray:
        return self.whole(given, "a velocity", EMPTY, self.cities - 1, self.shape)

    def tours(self, given: Array, name: str = "tours") -> np.ndarray:
        tours = self.whole(given, name, 0, self.cities - 1, self.shape)
        faulty = np.flatnonzero((np.sort(tours) != np.arange(self.cities)).any(axis=1))
        if faulty.size:
            row = faulty[0]
            raise InputError(f"row {row} of {name} does not hold each city once")
        return tours

    def plan(self, instance: Instance, settings: Settings) -> SwarmPlan:
        if not isinstance(instance, Instance) or instance.cities != self.cities:
            raise InputError(f"the tours need an Instance of {self.cities} cities, as from load")
        check_matrix_size(self.cities, "an operator that measures")
        known = _plans.setdefault(instance, {})
        if settings not in known:
            plan = cast(SwarmPlan, make_plan(instance, settings))
            known[settings] = plan.tabulated().only(0)
        return known[settings]

    def run(self, name: str, *operands: Any) -> Array:
        return self.returned(getattr(self.operators, name)(*operands).astype(np.int64))

    def returned(self, result: np.ndarray) -> Array:
        result = np.array(result[0] if self.is_single else result, order="C")
        return result if self.operators is reference else self.operators.backend.upload(result)

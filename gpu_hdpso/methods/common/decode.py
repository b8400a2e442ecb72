"""Turn the cycles of a search into the tours that a user gets."""

from typing import Any

import numpy as np

from gpu_hdpso.methods.common.uncrossing import uncrossed
from gpu_hdpso.problem.stacked import StackedProblem
from gpu_hdpso.search.decoding import Found, result_fields
from gpu_hdpso.search.plan import Plan


def found_tours(
    problem: StackedProblem,
    plan: Plan,
    members: np.ndarray,
    cycles: np.ndarray,
    first_cycles: np.ndarray | None,
) -> Found:
    """Both kinds of cycles have a row for each run, in the numbering of the plan's route."""
    tours = plan.form.to_tours(cycles)
    searched = lengths = problem.lengths(tours, members)
    if plan.settings.uncross:
        pairs = zip(members, tours, strict=True)
        tours = np.stack([uncrossed(problem.only(member), tour) for member, tour in pairs])
        lengths = problem.lengths(tours, members)
    if first_cycles is not None:
        # Fixed point and uncrossing can each lose a little, and the promise is "never worse".
        firsts = plan.form.to_tours(first_cycles)
        first_lengths = problem.lengths(firsts, members)
        tours = np.where((first_lengths < lengths)[:, None], firsts, tours)
        lengths = np.minimum(first_lengths, lengths)

    details: list[dict[str, Any]] = [{}] * len(tours)
    always_has_details = bool(problem.constraints or problem.revisits)
    for run in np.flatnonzero(np.isinf(lengths) | always_has_details).tolist():
        own = problem.only(members[run])
        details[run] = result_fields(own, own.measure([tours[run].tolist()]))
    return Found(tours, lengths, searched, details)

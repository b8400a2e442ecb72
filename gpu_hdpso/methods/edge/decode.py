"""Turn what edge's search leaves into cycles and diversities."""

import numpy as np

from gpu_hdpso.methods.edge.plan import EdgePlan
from gpu_hdpso.problem.stack import turned


def cycles(plan: EdgePlan, searched: np.ndarray, members: np.ndarray) -> np.ndarray:
    """Give tours in the route's numbering. Backends may hold one turned or mirrored, so this also
    gives all of them one form."""
    tours = turned(searched, 0)
    mirrored = np.flatnonzero(tours[:, 1 % plan.cities] > tours[:, -1])
    tours[mirrored, 1:] = tours[mirrored, :0:-1]
    if plan.form.directed:
        return tours[:, ::2] // 2
    if plan.numbering is None:
        return tours
    return plan.numbering.take(tours + plan.cities * members[:, None])


def diversity(plan: EdgePlan, measures: np.ndarray) -> np.ndarray:
    """Give the share of cities whose edges differ from the guide's. It is NaN in iterations in
    which the particles do not follow."""
    return np.where(measures < 0, np.nan, measures / (plan.cities << 16))

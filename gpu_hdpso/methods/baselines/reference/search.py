"""What the twins of all baselines share."""

from functools import cached_property, lru_cache

import numpy as np

from gpu_hdpso.methods.baselines.plan import BaselinePlan
from gpu_hdpso.methods.common.lockstep import LockstepSearch
from gpu_hdpso.methods.common.plain_moves import PlainRules, PlainSearch

CACHED_WEIGHTS = 1 << 18


class NumpyBaseline(LockstepSearch):
    plan: BaselinePlan

    def search_locally(self, tours: np.ndarray) -> np.ndarray:
        """Improve the tours in place by 2-opt, if that is asked for. Give their lengths."""
        if self.plan.values["local_search"] and self.plan.cities >= 4:
            for tour in tours:
                improved = PlainSearch(self._rules, tour.tolist()).run()
                tour[:] = np.roll(improved, -improved.index(tour[0]))
        return self.plan.weights.tour_sums(tours)

    @cached_property
    def _rules(self) -> PlainRules:
        plan = self.plan

        @lru_cache(CACHED_WEIGHTS)
        def weight(a: int, b: int) -> int:
            return int(plan.weights.between(np.array(a), np.array(b)))

        lists = plan.neighbours.tolist()
        return PlainRules(plan.weights, weight, plan.form.directed, lists, is_bounded=True)

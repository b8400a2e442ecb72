"""Lay out the memory and the arguments of the swarm's kernels, as read by
kernels/swarm/state.cuh."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, cast

import numpy as np

from gpu_hdpso.backends.binding.jobs import KernelBackend, KernelSearch
from gpu_hdpso.backends.binding.variants import OwnCode
from gpu_hdpso.batching.batch import Batch
from gpu_hdpso.methods.swarm.plan import SwarmPlan
from gpu_hdpso.methods.swarm.slab import Slab, slab_layout
from gpu_hdpso.search.mutation import Mutation
from gpu_hdpso.search.plan import Plan

MUTATIONS = ("none", "reversion", "ant", "nearest")  # as numbered in kernels/swarm/state.cuh
# What kernels/swarm/own_particle.cuh expects of the user's source.
CALL = """
template <class City, class Weights> struct OwnCode {{
    struct Particle : OwnParticle<City, Weights> {{
        {members}
        DEVICE Particle(const OwnContext<City>& _own)
            : OwnParticle<City, Weights>(_own){values} {{}}
    }};
    DEVICE static void begin(Particle& p) {{ {first_states} }}
    DEVICE static int guide(Particle& p) {{ {guide} }}
    DEVICE static void fly(Particle& p) {{ {fly} }}
    DEVICE static void mutate(Particle& p) {{ {mutate} }}
    static constexpr bool HAS_GUIDE = {has_guide}, HAS_FLY = {has_fly};
}};"""


@lru_cache(64)
def mutation_code(mutation: Mutation) -> OwnCode:
    members = []
    values = []
    for index, (name, parameter) in enumerate(mutation.declarations.items()):
        members.append(f"const {parameter.kind} {name};")
        values.append(f", {name}(({parameter.kind})_own.job.parameters[{index}])")
    for index, (name, state) in enumerate(mutation.states.items()):
        members.append(f"{state.kind}& {name};")
        values.append(f", {name}(*({state.kind}*)_own.state({index}))")
    hooks = mutation.hooks
    call = CALL.format(
        members=" ".join(members),
        values="".join(values),
        first_states=" ".join(f"p.{n} = {one.default!r};" for n, one in mutation.states.items()),
        guide="return users::guide(p);" if "guide" in hooks else "return 0;",
        fly="users::fly(p);" if "fly" in hooks else "",
        mutate="users::mutate(p);" if "mutate" in hooks else "",
        has_guide=int("guide" in hooks),
        has_fly=int("fly" in hooks),
    )
    return OwnCode("the mutation", mutation.name, mutation.source, "OWN_MUTATION", call)


class KernelSwarm(KernelSearch):
    program = "swarm"
    interleaves_rows: bool
    plan: SwarmPlan

    @staticmethod
    def own_code(plan: Plan) -> OwnCode | None:
        mutation = plan.settings.mutation
        return mutation_code(mutation) if mutation else None

    @classmethod
    def slab_for(cls, plans: Sequence[Plan]) -> Slab:
        largest = plans[0]
        city_bytes = cls.variant_for(plans).city_bytes
        mutation = largest.settings.mutation
        states = len(mutation.states) if mutation else 0
        return slab_layout(
            largest.cities, largest.particles, city_bytes, cls.interleaves_rows, states
        )

    def __init__(self, backend: KernelBackend, batch: Batch) -> None:
        super().__init__(backend, batch)
        settings = self.plan.settings
        self.slab = self.slab_for(batch.plans)
        instances = map(self._instance_fields, cast(list[SwarmPlan], batch.plans))
        parameters = np.array([value for _, value in settings.parameters])
        self.job = backend.pack(
            "swarm.cu",
            "SwarmBatch",
            runs=self.runs,
            slab=vars(self.slab),
            instances=self.put_instances("swarm.cu", "SwarmInstance", instances),
            matrix=backend.empty((len(batch), self.slab.words), np.uint32),
            particles=self.plan.particles,
            parameters=backend.put(parameters, np.float64),
            strategy=0 if settings.mutation else MUTATIONS.index(settings.method),
            merged_motion=settings.motion == "merged",
            attractions=settings.current_best + 2 * settings.own_best + 4 * settings.global_best,
        )

    def _instance_fields(self, plan: SwarmPlan) -> dict[str, Any]:
        backend = self.backend
        q0, q1 = plan.ant_odds
        return {
            "weights": backend.weight_fields(plan.weights, self.variant.weights),
            "ant": {"wheel": backend.put_each(plan.wheel, np.uint32), "q0": q0, "q1": q1},
            "first_tour": backend.put_each(plan.first_tour, np.int32),
            "neighbours": backend.put_each(plan.neighbours, np.int32),
            "width": plan.neighbours.shape[-1],
            "kick_under": plan.kick_under,
        }

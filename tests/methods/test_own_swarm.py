"""A user's own topology, motion and state."""

import numpy as np
import pytest
from helpers import ROOT, random_points, started

from gpu_hdpso import InputError, Mutation, solve, solve_many
from gpu_hdpso.diagnosis.agreement import first_difference

HOOK = "template <class Particle> DEVICE "
SIZES = {"particles": 12, "iterations": 25}
FOLLOWS_THE_BEST = f"""
{HOOK} int guide(Particle& p) {{
    int best = 0;
    for (int other = 1; other < p.particles; ++other)
        if (p.best_length(other) < p.best_length(best)) best = other;
    return best;
}}
{HOOK} void mutate(Particle& p) {{ p.nearest(); }}"""
# Each particle sorts its tour, and brings the city that a number names to the front.
SHOWS = Mutation(
    f"""
PARAMETER(int, shown, 0);
STATE(int, calls, 2);
STATE(double, half, 0.5);
{HOOK} int guide(Particle& p) {{
    p.calls += 1;
    return p.index;
}}
{HOOK} void fly(Particle& p) {{ p.half *= 2; }}
{HOOK} void mutate(Particle& p) {{
    for (int city = 0; city < p.cities; ++city) p.swap(city, p.place(city));
    i64 length = 0, best = 0;
    for (int place = 0; place < p.cities; ++place) {{
        length += p.weight(place, place + 1);
        best += p.weight(p.best_city(p.index + 1, place), p.best_city(p.index + 1, place + 1));
    }}
    const int checks = (length == p.length()) + 2 * (best == p.best_length(p.index + 1));
    const int numbers[] = {{p.index, p.particles, p.iterations, p.calls, (int)p.half, checks}};
    p.swap(0, numbers[p.shown]);
}}""",
    "shows",
)


def runs(strategy, **options):
    return solve_many("eil51", range(3), strategy=strategy, **SIZES | options)


def test_following_the_swarms_best_gives_the_built_in_tours(kernel_backend):
    own = runs(Mutation(FOLLOWS_THE_BEST), backend=kernel_backend)
    assert first_difference(own, runs("nearest")) is None


def test_the_operators_one_by_one_are_the_papers_motion():
    options = {"parameters": {"last": 1.0}}
    assert first_difference(runs(ROOT / "examples/inertia.cuh", **options), runs("nearest")) is None


@pytest.mark.parametrize(
    ("shown", "expected"), [(0, [0, 1, 2]), (1, 3), (2, 9), (3, 6), (4, 8), (5, 3)]
)
def test_a_particle_knows_itself_and_keeps_its_state(shown, expected):
    sizes = {"particles": 3, "iterations": 9, "diversity_threshold": 0}
    search = started(
        "native", random_points(12), strategy=SHOWS, parameters={"shown": shown}, **sizes
    )
    search.advance(4, 1e6)
    memory = search.job.fields["matrix"].view(np.uint8)[0]
    first_cities = [memory[4 * search.slab.row_words * particle] for particle in range(3)]
    assert first_cities == np.broadcast_to(expected, 3).tolist()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["ring", "restart", "inertia"])
def test_each_example_is_another_swarm_and_a_good_one(name):
    sizes = {"particles": 100, "iterations": 300}
    own = runs(ROOT / f"examples/{name}.cuh", **sizes)
    assert first_difference(own, runs("nearest", **sizes))
    assert np.mean([result.length for result in own]) < 1.06 * 426


def test_a_schedule_is_replayed_under_its_first_budget():
    inertia = ROOT / "examples/inertia.cuh"
    result = solve("eil51", strategy=inertia, iterations=10**6, time_limit=0.02)
    assert result.replay["parameters"]["iterations"] == 10**6
    assert solve("eil51", **result.replay).tour == result.tour


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("STATE(float, x, 0);" + FOLLOWS_THE_BEST, "mutation:1: write STATE"),
        ("PARAMETER(int, x, 0);\nSTATE(int, x, 0);" + FOLLOWS_THE_BEST, ":2: .* called x already"),
        ("STATE(int, x, 0);", "must define"),
    ],
)
def test_a_faulty_source_is_refused(source, message):
    with pytest.raises(InputError, match=message):
        Mutation(source)

"""A user's own mutation: what its particle does, and what is refused."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from generated import random_arcs
from helpers import ROOT, random_points, run_python, started

from gpu_hdpso import InputError, Instance, Mutation, solve, solve_batch, solve_many
from gpu_hdpso.diagnosis.agreement import first_difference

OR_OPT = ROOT / "examples/or_opt.cuh"
OPENING = "template <class Particle> DEVICE void mutate(Particle& p) {\n"
REVERSAL = (
    OPENING + "  const int a = p.random(p.cities);\n  const int b = p.random(p.cities);\n"
    "  p.reverse(a, b);\n}\n"
)
# It sorts the tour, and then does the one thing that its parameters say. A question's answer is
# a place, which it brings to the front.
SCRIPTED = Mutation(
    "PARAMETER(int, action, 0); PARAMETER(int, a, 0); PARAMETER(int, b, 0); PARAMETER(int, c, 0);\n"
    + OPENING
    + """
    for (int city = 0; city < p.cities; ++city) p.swap(city, p.place(city));
    if (p.action == 1) p.swap(p.a, p.b);
    if (p.action == 2) p.reverse(p.a, p.b);
    if (p.action == 3 || p.action == 4) p.move(p.a, p.b, p.c, p.action == 4);
    if (p.action == 5) p.swap(0, p.neighbour(p.a, p.b));
    if (p.action == 6) p.swap(0, p.weight(p.a, p.b));
    if (p.action == 7) p.swap(0, p.iteration + p.neighbours);
    if (p.action == 8) p.swap(0, p.own_best(p.a) + p.global_best(p.b));
    for (int place = 0; place < p.cities; ++place)
        if (p.place(p.city(place)) != place) p.reverse(0, p.cities - 1);
}""",
    "scripted",
)
WILD = Mutation(
    OPENING
    + """
    int x[8];
    for (int& one : x) {
        const int kind = p.random(4), small = p.random(3 * p.cities) - p.cities;
        one = kind == 0 ? -2147483647 - 1 : kind == 1 ? 2147483647 : small;
    }
    p.swap(x[0], x[1]), p.reverse(x[2], x[3]), p.move(x[4], x[5], x[6], x[7] > 0);
    p.swap(p.neighbour(x[0], x[3]), p.weight(x[1], x[2]) % 1000);
    p.swap(p.own_best(x[4]), p.global_best(x[5]));
    if (p.uniform() < 0.5) p.swap(p.place(x[6]), p.city(x[7]));
    p.swap(0, p.random(x[1]));
}""",
    "wild",
)
LINE = Instance.from_coordinates([(x * x, 0) for x in range(8)], "EUC_2D")


def after(action, a=0, b=0, c=0):
    """The particle's tour after one iteration, from the first tour 1 0 2 3 4 5 7 6."""
    search = started(
        "native",
        LINE,
        strategy=SCRIPTED,
        particles=1,
        initial_tour=(1, 0, 2, 3, 4, 5, 7, 6),
        parameters={"action": action, "a": a, "b": b, "c": c},
    )
    search.advance(1, 1e6)
    return "".join(map(str, search.job.fields["matrix"].view(np.uint8)[0, :8]))


@pytest.mark.parametrize(
    ("call", "tour"),
    [
        ((0,), "01234567"),
        ((1, -1, 10), "01734562"),
        ((2, 5, 2), "01543267"),
        ((2, 6, 9), "76234510"),
        ((3, 1, 2, 5), "03451267"),
        ((4, 1, 2, 5), "03452167"),
        ((3, 5, 2, 1), "01562347"),
        ((3, 7, 2, 3), "61237045"),
        ((3, 2, 3, 4), "01234567"),
        ((3, 2, 0, 6), "01234567"),
        ((5, 6, 1), "71234560"),
        ((6, 2, 3), "51234067"),
        ((7,), "01234567"),
        ((8, 0, 3), "41230567"),
    ],
)
def test_each_move_and_each_question(call, tour):
    assert after(*call) == tour


def test_a_reversal_of_ones_own_is_the_papers(kernel_backend):
    options = {"seeds": range(3), "iterations": 30, "particles": 40}
    own = solve_many("eil51", strategy=Mutation(REVERSAL), backend=kernel_backend, **options)
    assert first_difference(own, solve_many("eil51", strategy="reversion", **options)) is None
    assert own[0].settings.method == "mutation"
    assert own[0].evaluations == 40 * 31


@pytest.mark.parametrize("cities", [1, 2, 5, 70])
def test_wild_arguments_keep_a_permutation(cities):
    instance = random_points(cities, "EUC_2D")
    for result in solve_many(instance, range(5), strategy=WILD, iterations=40, particles=9):
        assert sorted(result.tour) == list(range(cities))
        assert result.history[-1] == instance.tour_length(result.tour)


@pytest.mark.parametrize(
    ("strategy", "instance", "options"),
    [
        (OR_OPT, "eil51", {"parameters": {"longest": 2}}),
        (OR_OPT, random_arcs(40), {"start": 3, "end": 5}),
        (OR_OPT, random_points(1600), {"particles": 2, "iterations": 2}),
        (WILD, "burma14", {}),
    ],
    ids=str,
)
def test_the_gpu_gives_the_same_tour_and_strays_nowhere(gpu, strategy, instance, options):
    options = {"strategy": strategy, "particles": 35, "iterations": 8} | options
    found = solve_many(instance, [0, 1], backend="cuda", **options)
    expected = solve_many(instance, [0, 1], backend="native", **options)
    assert first_difference(found, expected) is None


def test_the_example_beats_reversion_replays_and_runs_in_batches(cli):
    result = solve("eil51", strategy=OR_OPT, time_limit=0.02, parameters={"tries": 9})
    again = solve("eil51", **pickle.loads(pickle.dumps(result)).replay)
    assert first_difference([again], [result]) is None
    short = {"iterations": 50, "instances": ["eil51", "berlin52"]}
    own, papers = (solve_batch(strategy=s, **short).lengths for s in (str(OR_OPT), "reversion"))
    assert (own < 0.9 * papers).all()
    words = ("--instance", "eil51", "--strategy", OR_OPT, "--parameter", "longest=1", "--json")
    printed = json.loads(cli(*words, "--iterations", 5)[1])
    assert printed["replay"]["parameters"] == {"longest": 1, "tries": 8}
    assert solve("eil51", **printed["replay"]).tour == printed["tour"]


def test_a_compile_error_is_bad_input_with_the_users_line(cli, kernel_backend):
    Path("or_opt.cuh").write_text(REVERSAL.replace("p.reverse", "p.revert"))
    status, _, error = cli(
        "--instance", "eil51", "--strategy", "or_opt.cuh", "--backend", kernel_backend
    )
    assert status == 2
    assert "or_opt.cuh:4" in error
    assert "revert" in error


@pytest.mark.parametrize(
    ("source", "line"),
    [
        (OPENING + "p.cities = 2;\n}", 2),
        (OPENING + "\np._position.city_at[0] = 0;\n}", 3),
        (OPENING + "p.swap(0, 1);\n", 2),
    ],
    ids=["constant", "private", "unclosed"],
)
def test_the_compiler_guards_the_particle(source, line):
    with pytest.raises(InputError, match=f"my _idea_:{line}"):
        solve("burma14", strategy=Mutation(source, 'my "idea"'), backend="native")


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("// mutate(p)", "must define"),
        ("\n#include <cmath>\n" + REVERSAL, "m:2: a mutation cannot #include"),
        ("PARAMETER(float, x, 1);" + REVERSAL, "m:1: write PARAMETER"),
        ("/*\n*/PARAMETER(int, x, 1.5);" + REVERSAL, "m:2: the default of x is no int"),
        ("PARAMETER(int, cities, 1);" + REVERSAL, "has a member called cities"),
    ],
)
def test_a_faulty_source_is_refused_before_it_is_compiled(source, message):
    with pytest.raises(InputError, match=message):
        Mutation(source, "m")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"backend": "numpy"}, "numpy backend cannot run"),
        ({"parameters": {"longst": 1}}, "'longst' is not a parameter of or_opt.cuh"),
        ({"parameters": {"longest": 1.5}}, "longest must be a whole number"),
        ({"parameters": 3}, "must be a dict"),
        ({"strategy": "ant", "parameters": {"longest": 1}}, "not a parameter of ant"),
        ({"strategy": "absent.cuh"}, "absent.cuh: No such file"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        solve("burma14", **{"strategy": OR_OPT} | options)


@pytest.mark.parametrize("backend", ["auto", "native"])
def test_a_missing_compiler_is_bad_input(backend):
    words = ("--instance", "eil51", "--strategy", OR_OPT, "--backend", backend)
    done = run_python("-m", "gpu_hdpso", *words, CXX="absent", CUDA_VISIBLE_DEVICES="")
    assert done.returncode == 2
    assert "no C++ compiler" in done.stderr


@pytest.mark.parametrize(
    ("statement", "warns"),
    [
        ("p.reverse(p.random(9), p.random(9));", True),
        ("int a = p.random(9) - p.uniform();", True),
        ("int a = p.random(9), b = p.random(9);", False),
        ("if (p.uniform() < 0.5) p.swap(0, p.random(9));", False),
        ("int a = p.uniform() < 0.5 ? p.random(2) : p.random(9);", False),
        ("p.swap(0, p.random(1 + p.random(9)));", False),
    ],
)
def test_draws_in_no_fixed_order_are_warned_of(caplog, statement, warns):
    Mutation(OPENING + statement + "}", "m")
    assert ("m:2: C++ leaves the order" in caplog.text) == warns


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_is_the_same_method(write, encoding):
    path = write(REVERSAL.replace("\n", "\r\n").encode(encoding), "mine.cuh")
    assert Mutation.read(path) == Mutation(REVERSAL, "mine.cuh")

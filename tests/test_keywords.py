"""The keywords have the right types, and help describes each."""

import inspect
import re
from dataclasses import fields
from typing import Any

import pytest
from helpers import run_python

from gpu_hdpso import (
    load_problem,
    solve,
    solve_batch,
    solve_many,
    sweep,
)
from gpu_hdpso.api.draft import RULE_KEYWORDS
from gpu_hdpso.backends.selection import Execution
from gpu_hdpso.keywords import KEYWORDS, PROBLEM_KEYWORDS
from gpu_hdpso.readers.hints import INNER_FIELDS, Hints
from gpu_hdpso.search.settings import Settings


def test_the_typed_keywords_are_the_real_ones():
    assert set(KEYWORDS) - {*RULE_KEYWORDS, "by", "keep"} | {"constraints", *INNER_FIELDS} == {
        field.name for kind in (Settings, Hints, Execution) for field in fields(kind)
    }
    for function in (solve, solve_many, solve_batch, sweep):
        assert set(KEYWORDS) < inspect.signature(function).parameters.keys()
    assert list(inspect.signature(load_problem).parameters) == ["source", *PROBLEM_KEYWORDS]


@pytest.mark.slow
def test_mypy_rejects_wrong_keywords_and_only_those(tmp_path):
    calls = [
        "solve('a', {})",
        "solve_many('a', [1], {})",
        "solve_batch([], {})",
        "sweep('a', 'b', {})",
    ]
    right = [call.format("strategy='edge', time_limit=1, progress=True") for call in calls]
    right.append(calls[-1].format("strategy=['ant', 'edge'], particles=range(5), q0=[0.1, 0.2]"))
    right.append("load_problem('a', routes=3, windows='a,b', demand=[1, 2], start=(0.5, 2))")
    right.append("solve_batch([], routes=[1, 2], capacity=[3.5, None], initial_tour=solve('a'))")
    right.append("Problem(load('a'), stops=Stops(demand=[1]), vehicles=[Vehicle(end=None)])")
    mistakes = ("stratgy='edge'", "time_limit='ten'", "objective=3", "windows=5")
    wrong = [call.format(mistake) for call in calls for mistake in mistakes]
    wrong += ["load_problem('a', routes='3')", "load_problem('a', effort='quick')"]
    wrong += ["Vehicle(start='Depot')", "Problem(load('a'), objective='least')"]
    script = tmp_path / "program.py"
    script.write_text("\n".join(["from gpu_hdpso import *", *right, *wrong]))
    output = run_python("-m", "mypy", "--cache-dir", tmp_path, script).stdout
    faulty = {
        int(line.split(":")[1])
        for line in output.splitlines()
        if "program.py" in line and "error" in line
    }
    assert faulty == set(range(2 + len(right), 2 + len(right) + len(wrong))), output


def test_help_gives_each_keyword_a_type_and_a_description():
    parameters = inspect.signature(solve).parameters
    assert parameters["particles"].annotation == int | None
    assert "'edge'" in str(parameters["strategy"])
    assert "Iterable" in str(inspect.signature(sweep).parameters["q0"])
    for name, parameter in parameters.items():
        assert parameter.annotation not in (parameter.empty, Any) or name == "instance"
        assert re.search(rf"^ +{name}\b.*:", solve.__doc__, re.M)

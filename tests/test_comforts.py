"""Typed keywords, and what the command line does, from Python."""

import inspect
import json
import pickle
import re
from dataclasses import asdict, fields

import numpy as np
import pytest
from helpers import ROOT, run_python

import gpu_hdpso
from gpu_hdpso import InputError, Instance, plot, save, solve, solve_batch, solve_many, sweep
from gpu_hdpso.api.rules import RULE_KEYWORDS
from gpu_hdpso.backends.selection import Execution
from gpu_hdpso.keywords import KEYWORDS
from gpu_hdpso.plots import fonts
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.search.settings import Settings

CAPITALS = ROOT / "examples/capitals.csv"


def test_the_typed_keywords_are_the_real_ones():
    assert set(KEYWORDS) - {*RULE_KEYWORDS, "by"} | {"constraints"} == {
        field.name for kind in (Settings, Hints, Execution) for field in fields(kind)
    }
    for function in (solve, solve_many, solve_batch, sweep):
        assert set(KEYWORDS) < inspect.signature(function).parameters.keys()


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
    wrong = [call.format(bad) for call in calls for bad in ("stratgy='edge'", "time_limit='ten'")]
    (script := tmp_path / "program.py").write_text(
        "\n".join(["from gpu_hdpso import *", *right, *wrong])
    )
    output = run_python("-m", "mypy", "--cache-dir", tmp_path, script).stdout
    faulty = {
        int(line.split(":")[1])
        for line in output.splitlines()
        if "program.py" in line and "error" in line
    }
    assert faulty == set(range(2 + len(right), 2 + len(right) + len(wrong))), output


@pytest.mark.parametrize("suffix", ["csv", "geojson", "gpx", "tour"])
def test_save_writes_what_the_command_line_does(cli, tmp_path, suffix):
    _, output, _ = cli(
        "--instance", CAPITALS, "--iterations", 3, "--json", "--output", f"a.{suffix}"
    )
    save(result := solve(CAPITALS, iterations=3), tmp_path / f"b.{suffix}")
    assert (tmp_path / f"a.{suffix}").read_bytes() == (tmp_path / f"b.{suffix}").read_bytes()
    assert result.stops == json.loads(output)["labels"]


def test_a_result_stays_light_and_never_stands_for_another_instance(tmp_path):
    squares = np.random.default_rng(0).random((3, 40, 40))
    results = solve_batch(squares, iterations=1)
    assert np.array_equal(results[2].instance.matrix[0, 1:], squares[2, 0, 1:])
    assert len(pickle.dumps(results[2])) < 2000 > len(repr(asdict(results[2])))
    with pytest.raises(InputError, match="instance="):
        save(thawed := pickle.loads(pickle.dumps(results[2])), tmp_path / "a.csv")
    save(thawed, tmp_path / "a.csv", instance=results[2].instance)
    with pytest.raises(InputError, match="is not of"):
        save(results, tmp_path / "a.csv")


def test_save_never_overwrites_the_input(write):
    with pytest.raises(InputError, match="it is the input"):
        save(solve(path := write("x,y\n0,0\n1,1", "a.csv"), iterations=1), path)


def test_plot_returns_the_figure_and_a_notebook_can_show_it(tmp_path):
    figure = plot(solve_many("burma14", range(3), iterations=5), tmp_path / "runs.svg")
    assert len(figure.axes) == 3 and figure._repr_png_().startswith(b"\x89PNG")
    assert (tmp_path / "runs.svg").read_text().count("<svg") == 1


def test_letters_get_a_font_or_a_warning(monkeypatch, caplog):
    stops = Instance.from_coordinates([(0, 0), (1, 2), (3, 1)], names=["東京", "B", "\u2ac5"])
    own = [
        font for font in fonts._installed() if font[0] == "STIXGeneral"
    ]  # which matplotlib ships
    monkeypatch.setattr(fonts, "_installed", lambda: own)
    monkeypatch.setattr(fonts, "_family_with", fonts._family_with.__wrapped__)
    labels = {text.get_text()[2:]: text for text in plot(solve(stops, iterations=1)).axes[0].texts}
    assert "STIXGeneral" in labels["\u2ac5"].get_fontfamily()
    assert "No installed font has the letters 京東" in caplog.text


def test_progress_true_draws_a_bar_and_otherwise_nothing_is_printed(capsys, tmp_path):
    solve("burma14", iterations=3), sweep("burma14", tmp_path / "a", runs=2, iterations=3)
    assert capsys.readouterr() == ("", "")
    solve_batch(["burma14", "eil51"], iterations=3, progress=True)
    assert "2 of 2 runs" in capsys.readouterr().err
    sweep("burma14", tmp_path / "a", runs=4, iterations=3, progress=True)
    assert "4 of 4 runs" in capsys.readouterr().err
    assert all(getattr(gpu_hdpso, name) for name in gpu_hdpso.__all__)


def test_help_gives_each_keyword_a_type_and_a_description():
    parameters = inspect.signature(solve).parameters
    assert parameters["particles"].annotation == int | None
    assert "'edge'" in str(parameters["strategy"]) and "Iterable" in str(
        inspect.signature(sweep).parameters["q0"]
    )
    for name, parameter in parameters.items():
        assert parameter.annotation is not parameter.empty and re.search(
            rf"^ +{name}\b.*:", solve.__doc__, re.M
        )

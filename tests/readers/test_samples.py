"""Each file of tests/data/inputs, from the command line."""

import json

import pytest
from helpers import INPUTS, SAMPLES


def run(cli, name):
    words = ("--strategy", "edge", "--backend", "native", "--json", "--quiet")
    return cli("--instance", INPUTS / name, *words, *SAMPLES[name].get("args", ()))


def test_every_sample_has_an_expectation():
    assert {path.name for path in INPUTS.iterdir()} == {*SAMPLES, "expected.json"}


@pytest.mark.parametrize("name", [name for name in SAMPLES if "refuse" not in SAMPLES[name]])
def test_a_sample_gives_its_length_and_no_warning_but_its_own(cli, name):
    expected = SAMPLES[name]
    status, output, errors = run(cli, name)
    answer = json.loads(output)
    is_exact = "n" in expected
    assert status == 0
    assert errors.splitlines() == answer["warnings"]
    assert len(answer["warnings"]) == len(expected.get("warnings", ())), errors
    for words, warning in zip(expected.get("warnings", ()), answer["warnings"], strict=True):
        assert words in warning
    assert "other" not in answer["warning_codes"]
    if "length" in expected:
        assert answer["length"] == pytest.approx(expected["length"], abs=1e-9 if is_exact else 1e-6)
    if is_exact:
        assert (answer["cities"], answer["metric"]) == (expected["n"], expected["metric"])


@pytest.mark.parametrize("name", [name for name in SAMPLES if "refuse" in SAMPLES[name]])
def test_a_sample_is_refused_for_its_reason(cli, name):
    status, output, errors = run(cli, name)
    assert (status, output) == (2, "")
    assert SAMPLES[name]["says"] in errors
    assert "line" in errors or not name.startswith("bad_")
    # No slip in the data is cured by measuring the degrees in a plane.
    assert "--metric euclidean" not in errors

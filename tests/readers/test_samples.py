"""Each file of tests/data/inputs, from the command line."""

import json

import pytest
from helpers import INPUTS

EXPECTED = json.loads((INPUTS / "expected.json").read_text())


@pytest.mark.parametrize("name", EXPECTED)
def test_each_sample_gives_its_length_or_its_refusal(cli, name):
    expected = EXPECTED[name]
    words = ("--instance", INPUTS / name, "--strategy", "edge", "--json", *expected.get("args", ()))
    status, output, errors = cli(*words)
    assert expected.get("says", "") in errors and expected.get("refuse", "") in errors
    assert status == (2 if "refuse" in expected else 0)
    if name.startswith("bad_"):
        assert "line" in errors
    if "length" in expected:
        answer, is_exact = json.loads(output), "n" in expected
        assert answer["length"] == pytest.approx(expected["length"], abs=1e-9 if is_exact else 1e-6)
        assert not is_exact or (answer["cities"], answer["metric"]) == (
            expected["n"],
            expected["metric"],
        )

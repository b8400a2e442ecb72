"""People cite these tours. paper_tours.json was recorded from 0ad5ebe and never changes."""

import json

import pytest
from helpers import PAPER_STRATEGIES, TESTS
from recorded import CASES, outcome

PAPER = json.loads((TESTS / "data/paper_tours.json").read_text())
METHODS = [*PAPER_STRATEGIES, "sa", "ga"]


def papers_outcome(method, case, backend):
    parameters = {"temperature": 1000} if method == "sa" else None
    return outcome(method, case, backend=backend, parameters=parameters)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("method", METHODS)
def test_the_papers_methods_keep_their_tours(method, case):
    assert papers_outcome(method, case, "native") == PAPER[method][case]


@pytest.mark.parametrize("method", METHODS)
def test_on_every_backend(backend, method):
    for case in ("real distances", "open, one way", "design choices"):
        assert papers_outcome(method, case, backend) == PAPER[method][case]

"""People cite these tours. paper_tours.json was recorded from 0ad5ebe and never changes."""

import json

import pytest
from helpers import PAPER_STRATEGIES, TESTS
from recorded import CASES, outcome

PAPER = json.loads((TESTS / "data/paper_tours.json").read_text())


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("method", [*PAPER_STRATEGIES, "sa", "ga"])
def test_the_papers_methods_keep_their_tours(method, case):
    backend = "native" if method in PAPER_STRATEGIES else "numpy"
    assert outcome(method, case, backend=backend) == PAPER[method][case]


@pytest.mark.parametrize("method", PAPER_STRATEGIES)
def test_on_every_backend(backend, method):
    for case in ("real distances", "open, one way", "design choices"):
        assert outcome(method, case, backend=backend) == PAPER[method][case]

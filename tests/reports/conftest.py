import pytest
from generated import unit_squares

from gpu_hdpso import sweep


@pytest.fixture(scope="session")
def twelve(tmp_path_factory):
    """Give a results file of twelve settings."""
    path = tmp_path_factory.mktemp("study") / "runs.jsonl"
    options = {
        "particles": [5, 10, 20],
        "diversity_threshold": [0.1, 0.3],
        "iterations": 7,
        "own_best": False,
    }
    sweep(list(unit_squares(3, 20)), path, strategy=["ant", "nearest"], runs=3, **options)
    return path

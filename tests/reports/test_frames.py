"""A report takes data frames, of our runs or of other solvers' alone."""

import pandas
import polars
import pytest

from gpu_hdpso import InputError, report

OTHERS = {
    "instance": ["eil51", "eil51", "berlin52.tsp", "mine"],
    "solver": ["x"] * 4,
    "length": [426, 639, 7542, 5],
}


def test_a_frame_of_our_runs_gives_the_files_report(twelve):
    frame = pandas.read_json(twelve, lines=True)
    assert report(frame).render("markdown", "tests") == report(twelve).render("markdown", "tests")


@pytest.mark.parametrize("kind", [pandas.DataFrame, polars.DataFrame])
def test_other_solvers_alone_get_gaps_by_name(kind):
    findings = report(kind(OTHERS))
    assert [str(row.gap_percent) for row in findings.summaries] == ["25.0", "0.0", "nan"]
    assert "taken to be TSPLIB's" in findings.render("table")
    assert not findings.flags
    assert (
        str(report(kind(OTHERS | {"metric": ["euclidean"] * 4})).summaries[0].gap_percent) == "nan"
    )
    assert "another metric" in report(kind(OTHERS | {"length": [7544.37] * 4})).flags[0]


@pytest.mark.parametrize("wrong", [pandas.DataFrame({"a": [1]}), pandas.DataFrame(), 3, OTHERS, []])
def test_anything_else_is_refused_in_words(wrong):
    with pytest.raises(InputError):
        report(wrong)

"""Wide tables are kept packed, and those over a limit are refused from their first row."""

import tracemalloc

import numpy as np
import pytest

from gpu_hdpso import InputError, load
from gpu_hdpso.limits import MAX_MATRIX_CITIES, MAX_ROW_CELLS


@pytest.mark.parametrize("has_labels", [False, True])
def test_a_wide_matrix_keeps_no_string_for_each_cell(write, has_labels):
    costs = np.random.default_rng(0).integers(100, 9999, (1100, 1100))
    np.fill_diagonal(costs, 0)
    labels = [f"P{place}" for place in range(len(costs))]
    rows = costs.astype(str).tolist()
    if has_labels:
        rows = [["", *labels], *([label, *row] for label, row in zip(labels, rows, strict=True))]
    path = write("\n".join(map(",".join, rows)))
    tracemalloc.start()
    try:
        instance = load(path)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert np.array_equal(instance.matrix, costs)
    assert peak < 40 * costs.size  # a string alone takes over 50 bytes


@pytest.mark.parametrize(
    "first_row", ["0" + ",7" * MAX_MATRIX_CITIES, ",P" * (MAX_MATRIX_CITIES + 1)]
)
def test_a_matrix_over_the_limit_is_refused_from_its_first_row(write, first_row):
    with pytest.raises(InputError, match=f"begins on line 1.*{MAX_MATRIX_CITIES:,}"):
        load(write(first_row + '\n"a quote that is never closed\n'))


@pytest.mark.parametrize("pattern", ["{}", "[{}]", "x,y\n1,2\n{}"])
@pytest.mark.parametrize("separator", [",", " "])
def test_an_endless_line_is_refused(write, pattern, separator):
    line = separator.join(["17"] * 2 * MAX_ROW_CELLS)
    with pytest.raises(InputError, match=f"more than the limit of {MAX_ROW_CELLS:,} cells"):
        load(write(pattern.replace(",", separator).format(line)))

"""A grid as points or as a matrix."""

from __future__ import annotations

from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.readers.tables.finding import find_table
from gpu_hdpso.readers.tables.grid import Grid, TableHints
from gpu_hdpso.readers.tables.matrix import matrix_shape, read_matrix
from gpu_hdpso.readers.tables.points import read_points


def read_table(grid: Grid, hints: TableHints) -> Instance:
    table = find_table(grid, hints)
    shape = None if hints.layout == "points" else matrix_shape(table, hints)
    return read_points(table, hints) if shape is None else read_matrix(table, shape, hints)

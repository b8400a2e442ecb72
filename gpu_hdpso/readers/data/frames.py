"""Read a pandas or polars data frame as the CSV text that it writes."""

import numbers
import re
from dataclasses import replace
from typing import Any

from gpu_hdpso.errors import InputError, naming
from gpu_hdpso.limits import check_matrix_size
from gpu_hdpso.problem.distances.metrics import VECTOR_METRICS
from gpu_hdpso.problem.instance import Instance, float_array
from gpu_hdpso.readers.hints import FOR_TABLES, Hints
from gpu_hdpso.readers.networks.costs import inferred_matrix
from gpu_hdpso.readers.tables.matrix import column_order
from gpu_hdpso.readers.tables.reading import read_text_table
from gpu_hdpso.readers.text.headers import role_of
from gpu_hdpso.readers.text.source import Text, parsing

WIDE = 200  # columns, from which a square of numbers is a matrix, and too slow as text


def is_frame(source: Any) -> bool:
    return any(
        kind.__module__.startswith(("pandas", "polars", "geopandas"))
        for kind in type(source).__mro__
    ) and any(hasattr(source, name) for name in ("to_csv", "write_csv", "collect"))


def read_frame(frame: Any, hints: Hints) -> Instance:
    with naming("the data frame, as CSV"), parsing("it cannot be written"):
        is_pandas = hasattr(type(frame), "to_csv")
        if not is_pandas:
            frame = frame.lazy().collect()
        elif frame.ndim == 1:
            frame = frame.to_frame()
        frame = _in_seconds(frame, is_pandas, [n for n, role in hints.roles if role == "rule"])
        axes = [role_of(str(axis.name)) for axis in frame.axes] if is_pandas else []
        frame = frame.T if axes == ["to", "from"] else frame
        header, has_index = _pandas_labels(frame) if is_pandas else (_polars_header(frame), False)
        rows, columns = frame.shape
        is_steered = hints.given.keys() & {"columns", *FOR_TABLES} or hints.metric in VECTOR_METRICS
        if rows == columns >= WIDE and not is_steered and hints.layout in (None, "matrix"):
            check_matrix_size(rows, "a table of distances")
            values = frame.to_numpy()
            if values.dtype.kind in "iuf":
                index = list(map(str, frame.index)) if has_index else None
                order = column_order(index, header) if index and header else slice(None)
                costs = float_array(values[:, order], "it")
                what = "a data frame (row is from)"
                return replace(
                    inferred_matrix(costs, index or header, hints.directed, what), name="frame"
                )
        if is_pandas:
            text = frame.to_csv(index=has_index, header=header or False, lineterminator="\n")
        else:
            text = frame.write_csv(include_header=bool(header))
        if not text.strip():
            raise InputError("it is empty")
        instance = read_text_table(Text([text], "data frame"), replace(hints, separator=","))
    summary = instance.provenance.summary.replace("comma-separated data frame", "a data frame")
    return replace(instance, name="frame").with_provenance(summary=summary)


def _in_seconds(frame: Any, is_pandas: bool, rules: list[str]) -> Any:
    """Turn columns of durations into seconds, and so NaT into an empty cell. Those of rules keep
    their unit, since a plain number there may mean minutes."""

    def of_pandas(own: Any) -> Any:
        seconds = own.dt.total_seconds()
        return seconds.map("{} s".format, na_action="ignore") if own.name in rules else seconds

    def of_polars(own: Any) -> Any:
        seconds = own.dt.total_microseconds() / 1e6
        return seconds.cast(str) + " s" if own.name in rules else seconds

    if is_pandas and any(kind.kind == "m" for kind in frame.dtypes):
        return frame.apply(lambda own: of_pandas(own) if own.dtype.kind == "m" else own)
    if not is_pandas:
        durations = (own for own in frame.get_columns() if str(own.dtype).startswith("Duration"))
        return frame.with_columns(list(map(of_polars, durations)))
    return frame


def _pandas_labels(frame: Any) -> tuple[list[str] | None, bool]:
    """Give the header, and whether the index counts. Numbers that pandas made up are no labels."""
    columns = list(frame.columns)
    index = frame.index
    header = [" ".join(map(str, c)) if isinstance(c, tuple) else str(c) for c in columns]
    header = [re.sub(r"^Unnamed: \d+$", "", title) for title in header]
    is_numbered = all(isinstance(column, numbers.Integral) for column in columns)
    is_square = len(columns) == len(index)
    if is_square and is_numbered and columns == list(index) == list(range(len(index))):
        return None, False
    if is_square and sorted(header) == sorted(map(str, index)):
        return header, True
    has_index = any(index.names) or index.dtype.kind not in "iu"
    return None if is_numbered and not (is_square and len(index) > 3) else header, has_index


def _polars_header(frame: Any) -> list[str] | None:
    is_made_up = all(re.fullmatch(r"column_\d+", title) for title in frame.columns)
    return None if is_made_up else frame.columns

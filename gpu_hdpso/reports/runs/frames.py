"""Read a data frame as a report's input: of other solvers' runs, or a results file read by
pandas."""

import csv
import io
import math
import os
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from gpu_hdpso.errors import InputError
from gpu_hdpso.sweeps.records import OPTIONAL_TYPES, Record, parse_record


@dataclass(frozen=True, eq=False)
class Frame:
    rows: list[dict[str, Any]]

    @property
    def holds_our_runs(self) -> bool:
        return "package" in self.rows[0]

    def records(self) -> Iterator[Record]:
        for number, row in enumerate(self.rows, 1):
            # A column with gaps has become floats, and pandas reads 0.3 as 0.30000000000000004.
            fields = {
                key: value if key == "length" else _as_stored(value) for key, value in row.items()
            }
            for key in fields.keys() & OPTIONAL_TYPES.keys():
                if OPTIONAL_TYPES[key] == (bool,) and fields[key] is not None:
                    fields[key] = bool(fields[key])
            yield parse_record(fields | {"instance": str(row.get("instance"))}, number)

    def csv_text(self) -> str:
        text = io.StringIO()
        writer = csv.DictWriter(text, self.rows[0])
        writer.writeheader()
        writer.writerows(self.rows)
        return text.getvalue()


def _as_stored(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _as_stored(one) for name, one in value.items()}
    if not isinstance(value, float):
        return value
    return int(value) if value.is_integer() else float(f"{value:.15g}")


def _plain(value: Any) -> Any:
    value = value.tolist() if hasattr(value, "tolist") else value
    return None if isinstance(value, float) and math.isnan(value) else value


def sources_in(given: Any) -> list[str | os.PathLike[str] | Frame]:
    """Paths stay as they are, and pandas' and Polars' frames become Frames."""
    if isinstance(given, str | os.PathLike):
        return [given]
    if hasattr(given, "columns") and hasattr(given, "to_dict"):
        if hasattr(given, "to_dicts"):
            rows = given.to_dicts()
        else:
            is_named = any(given.index.names)
            rows = given.reset_index(drop=not is_named).to_dict("records")
        if not rows:
            raise InputError("the data frame holds no runs")
        return [Frame([{key: _plain(value) for key, value in row.items()} for row in rows])]
    if isinstance(given, dict | bytes) or not hasattr(given, "__iter__"):
        kind = type(given).__name__
        raise InputError(f"report takes results files, CSV files and data frames, not a {kind}")
    return [source for part in given for source in sources_in(part)]


def name_of(source: str | os.PathLike[str] | Frame) -> str | os.PathLike[str]:
    return "the data frame" if isinstance(source, Frame) else source

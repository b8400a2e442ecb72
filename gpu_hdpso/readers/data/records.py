"""Take rows and records from Python or JSON, as a table."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from gpu_hdpso.errors import InputError
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.tables.grid import Grid
from gpu_hdpso.readers.tables.reading import read_table
from gpu_hdpso.readers.text.headers import COORDINATES, role_of

MAX_KEYS = 1000
MAX_DEPTH = 4


def is_list(value: Any) -> bool:
    is_sized = hasattr(value, "__len__") and getattr(value, "ndim", 1) > 0
    return is_sized and not isinstance(value, str | bytes | Mapping)


def read_rows(rows: Iterable[Any], what: str, hints: Hints) -> Instance:
    return read_table(Grid.of_values(rows, what), hints)


def read_records(records: Sequence[Mapping[Any, Any]], hints: Hints) -> Instance:
    flat = list(map(flattened, records))
    header = list(dict.fromkeys(key for record in flat for key in record))
    if len(header) > MAX_KEYS:
        raise InputError(f"its records have {len(header):,} different keys, so they are no table")
    # One record may have "lat" and another "center lat". Keys that never meet are one column.
    for role in COORDINATES:
        keys = [key for key in header if role_of(key) == role and "bounds" not in key]
        if len(keys) > 1 and all(sum(one.get(key) is not None for key in keys) < 2 for one in flat):
            for record in flat:
                record[keys[0]] = next((record[k] for k in keys if record.get(k) is not None), None)
            header = [key for key in header if key not in keys[1:]]
    header = [key for key in header if "bounds" not in key and "viewport" not in key]
    rows = [header, *([record.get(key) for key in header] for record in flat)]
    return read_rows(rows, "records (line 1 is their keys)", hints)


def flattened(record: Mapping[Any, Any], depth: int = MAX_DEPTH) -> dict[str, Any]:
    """{"location": {"lat": 1}} becomes {"location lat": 1}."""
    flat: dict[str, Any] = {}
    for key, value in record.items():
        if isinstance(value, Mapping) and depth:
            flat |= {f"{key} {part}": cell for part, cell in flattened(value, depth - 1).items()}
        else:
            flat[str(key)] = value
    return flat

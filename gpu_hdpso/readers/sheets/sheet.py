"""Define what each kind of workbook gives."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

MAX_CELLS = 20_000_000  # empty ones included, which cost nothing in the file
MAX_ROWS = 1 << 20
TOO_LARGE = f"a sheet spans more than {MAX_CELLS:,} cells or {MAX_ROWS:,} rows"
UNCALCULATED = "a formula with no stored value"  # stands in such a cell

# Its title, whether it is visible, and a way to read its rows.
Sheet = tuple[str, bool, Callable[[], Iterable[Sequence[Any]]]]

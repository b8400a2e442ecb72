"""Join the labels of all chunks into the output, one chunk at a time. The file does not depend on
where the chunks were cut."""

import io
import zipfile
from collections.abc import Mapping, Sequence
from typing import IO

import numpy as np

from gpu_hdpso.labels.journal import Entry, Journal
from gpu_hdpso.search.batch_results import PADDING

# In the order of the file.
NAMES = (
    "tours",
    "lengths",
    "costs",
    "actions",
    "lower_bounds",
    "optimal",
    "feasible",
    "route_numbers",
    "values",
    "vehicles",
)


def write_lines(file: IO[bytes], journal: Journal, entries: Sequence[Entry]) -> None:
    for entry in entries:
        file.write(journal.labels_of(entry))


def write_npz(file: IO[bytes], journal: Journal, entries: Sequence[Entry], count: int) -> None:
    """If fewer than `count` instances have labels, the array `indices` says which do."""

    def arrays_of(entry: Entry) -> Mapping[str, np.ndarray]:
        return np.load(io.BytesIO(journal.labels_of(entry)))

    held = [set(arrays_of(entry)) for entry in entries]
    names = [name for name in NAMES if any(name in own for own in held)]
    if not all("actions" in own for own in held):
        names = [name for name in names if name != "actions"]
    indices = [_indices(entry) for entry in entries]
    rows = sum(map(len, indices))
    with zipfile.ZipFile(file, "w") as archive:
        for name in names:
            forms = [_form(_array(arrays_of(entry), name)) for entry in entries]
            row_shape, dtype = max(forms)
            with _member(archive, name, (rows, *row_shape), dtype) as member:
                for entry in entries:
                    own = _array(arrays_of(entry), name)
                    member.write(_widened(own, name, row_shape).tobytes())
        if rows < count:
            with _member(archive, "indices", (rows,), "<i8") as member:
                for of_chunk in indices:
                    member.write(np.array(of_chunk, "<i8").tobytes())


def _indices(entry: Entry) -> Sequence[int]:
    labelled = entry.labelled
    return labelled.indices or range(labelled.first, labelled.first + labelled.count)


def _array(arrays: Mapping[str, np.ndarray], name: str) -> np.ndarray:
    """A chunk with no rules or no bounds lacks their arrays."""
    if name in arrays:
        return arrays[name]
    lengths = arrays["lengths"]
    return {
        "lower_bounds": np.full(len(lengths), np.nan),
        "optimal": np.zeros(len(lengths), bool),
        "feasible": np.isfinite(lengths),
        "route_numbers": np.where(arrays["tours"] == PADDING, PADDING, 0),
        "values": lengths,
        "vehicles": np.zeros((len(lengths), 1), int),
    }[name]


def _form(array: np.ndarray) -> tuple[tuple[int, ...], str]:
    return array.shape[1:], array.dtype.str


def _widened(array: np.ndarray, name: str, row_shape: tuple[int, ...]) -> np.ndarray:
    if array.shape[1:] == row_shape:
        return array
    spare = row_shape[0] - array.shape[1]
    return np.pad(array, [(0, 0), (0, spare)], constant_values=0 if name == "actions" else PADDING)


def _member(archive: zipfile.ZipFile, name: str, shape: tuple[int, ...], dtype: str) -> IO[bytes]:
    """Begin an array in the archive. It has no date, so that equal labels make equal files."""
    member = archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True)
    header = {"descr": dtype, "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(member, header)
    return member

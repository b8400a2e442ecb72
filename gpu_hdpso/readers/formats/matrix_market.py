"""Read a Matrix Market file with SciPy, once its size is known to be safe."""

import io
import re
from dataclasses import replace

from gpu_hdpso.errors import InputError
from gpu_hdpso.limits import check_matrix_size
from gpu_hdpso.problem.account import used
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.readers.data.arrays import read_array
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.networks.graphs import read_sparse
from gpu_hdpso.readers.text.source import parsing

SIGNATURE = re.compile(r"\A\s*%%MatrixMarket", re.I)


def read_matrix_market(text: str, hints: Hints) -> Instance:
    from scipy.io import mminfo, mmread

    content = b"%%MatrixMarket" + text.lstrip().encode()[14:] + b"\n"
    with parsing("it is no valid Matrix Market file"):
        rows, columns, entries, layout, field, symmetry = mminfo(io.BytesIO(content))
        if min(rows, columns) < 1 or entries > 2 * len(content):
            raise InputError(f"its header promises {entries:,} entries, which it cannot hold")
        if layout == "coordinate":
            check_matrix_size(max(rows, columns), "a network")
        matrix = mmread(io.BytesIO(content))
    if layout == "array" and rows == columns and not matrix.diagonal().any():
        hints = replace(hints, layout=hints.layout or "matrix")
    instance = read_sparse(matrix, hints) if layout == "coordinate" else read_array(matrix, hints)
    summary = f"Matrix Market, {symmetry}" + (", each arc 1" if field == "pattern" else "")
    return instance.with_provenance(summary=summary).with_account(used("the entries", "the data"))

"""One look for every figure, with no display and no change to matplotlib's global state."""

import io
import os
import warnings
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from gpu_hdpso.plots.fonts import lend_fonts
from gpu_hdpso.writers.atomic import write_atomically
from gpu_hdpso.writers.escaping import printable
from gpu_hdpso.writers.output import image_kind

# Okabe and Ito's colours, which stay distinct under colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
LINE_STYLES = ("-", "--", ":", "-.")
INK = "#222222"
STYLE: Any = {
    "text.parse_math": False,  # a name such as $x$ is text
    "text.usetex": False,
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 10),
    "legend.frameon": False,
    "pdf.fonttype": 42,
    "svg.hashsalt": "gpu_hdpso",
    "path.simplify": False,
}
NO_DATES: dict[str, Any] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """Let a notebook show the figure, although it was made without pyplot."""
        return image_bytes(self, "png", dpi=100)


def styled() -> Any:
    """Give a context, or a decorator, in which to make figures."""
    return matplotlib.rc_context(STYLE)


def new_figure(width: float, height: float) -> Figure:
    return _Figure((width, height), layout="constrained")


def line_look(index: int) -> tuple[str, str]:
    """Give the colour and the style of a figure's line with this number."""
    return COLOURS[index % len(COLOURS)], LINE_STYLES[index // len(COLOURS) % len(LINE_STYLES)]


def caption(text: str, limit: int = 70) -> str:
    text = printable(text)
    return text if len(text) <= limit else text[: limit - 3] + "..."


def save_figure(figure: Figure, path: str | os.PathLike[str] | None) -> Figure:
    if path is None:
        lend_fonts(figure)
    else:
        write_atomically(path, image_bytes(figure, image_kind(path)))
    return figure


def image_bytes(figure: Figure, kind: str, dpi: int = 200) -> bytes:
    image = io.BytesIO()
    lend_fonts(figure)
    with styled(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # said once above
        figure.savefig(image, format=kind, dpi=dpi, metadata=NO_DATES.get(kind))
    return image.getvalue()

"""Find fonts for letters that matplotlib's own lacks, such as Chinese and Japanese ones."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

from gpu_hdpso.warning import WarningText, announce


def lend_fonts(figure: Figure) -> None:
    """Give each text further fonts where it needs them, and warn if there are none."""
    lacking: set[str] = set()
    for text in figure.findobj(Text):
        if text.get_text().isascii():
            continue
        own = _letters(font_manager.findfont(text.get_fontproperties()))
        odd = {
            letter for letter in text.get_text() if ord(letter) not in own and letter.isprintable()
        }
        families = {letter: _family_with(letter) for letter in odd}
        lacking |= {letter for letter, family in families.items() if family is None}
        more = sorted(set(filter(None, families.values())) - set(text.get_fontfamily()))
        text.set_fontfamily([*text.get_fontfamily(), *more])
    if lacking:
        letters = "".join(sorted(lacking)[:10])
        message = (
            f"No installed font has the letters {letters}, so the plot shows boxes for them. "
            "Install one that does, such as Noto Sans CJK (apt install fonts-noto-cjk)."
        )
        announce(WarningText(message, "output"))


@cache
def _family_with(letter: str) -> str | None:
    return next((name for name, path in _installed() if ord(letter) in _letters(path)), None)


def _installed() -> Iterator[tuple[str, str]]:
    """List the installed fonts, plain sans-serif ones first. matplotlib's list misses those
    installed after it was made."""
    _add_new_fonts()
    fonts = [f for f in font_manager.fontManager.ttflist if "Last Resort" not in f.name]
    for font in sorted(
        fonts, key=lambda f: (f.style != "normal", f.weight != 400, "Sans" not in f.name, f.name)
    ):
        yield font.name, font.fname


@cache
def _add_new_fonts() -> None:
    known = {font.fname for font in font_manager.fontManager.ttflist}
    for path in set(font_manager.findSystemFonts()) - known:
        with suppress(OSError, RuntimeError, ValueError):
            font_manager.fontManager.addfont(path)


@cache
def _letters(path: str) -> frozenset[int]:
    try:
        return frozenset(font_manager.get_font(path).get_charmap())
    except (OSError, RuntimeError, ValueError):
        return frozenset()

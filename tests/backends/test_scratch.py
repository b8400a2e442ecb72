"""Scratch memory is sized from the arrays that the kernels take."""

import pytest

from gpu_hdpso.backends.binding import scratch


def test_each_array_is_rounded_up_to_four_words():
    sizes = [3 * 8 * 8, 3 * 8 * 2, 3 * 8, 3 * 4, 3 * 4]  # the bytes of the ascent's five arrays
    expected = sum(-(-size // 16) * 4 for size in sizes)
    assert scratch.taken_words("edge.cu", "Ascent", cities=3, ASCENT_WIDTH=8) == expected


def test_a_length_that_python_would_read_otherwise_is_refused(monkeypatch):
    source = "struct Odd {\n    Odd() { scratch.take<i32>(n); scratch.take<i32>(n / 2); }\n};"
    monkeypatch.setattr(scratch, "program_source", lambda _: source)
    with pytest.raises(TypeError, match="sums of products"):
        scratch.taken_words("edge.cu", "Odd", n=5)

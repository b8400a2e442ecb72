"""A drill file's number format: by the flag, else by the header, else by the numbers."""

import pytest

from gpu_hdpso import InputError, load

HOLES = "T1\nX0125Y02\nX01Y0325\nM30\n"


@pytest.mark.parametrize(
    ("header", "flag", "first_hole", "is_guess"),
    [
        ("INCH,LZ", None, [1.25, 2], False),
        ("INCH,TZ", None, [0.0125, 0.0002], False),
        ("M72,LZ", None, [1.25, 2], False),
        ("M71,LZ,000.000", None, [12.5, 20], False),
        ("METRIC,TZ,0000.00", None, [1.25, 0.02], False),
        ("METRIC,LZ", None, [12.5, 20], True),
        ("INCH", None, [1.25, 2], True),
        ("INCH,LZ\nG93X0.000Y000000", None, [1.25, 2], False),
        ("inch,lz", None, [1.25, 2], False),
        ("INCH,LZ", "METRIC,TZ,3.2", [1.25, 0.02], False),
        ("INCH,LZ", "3.5", [12.5, 20], False),
        ("", "metric,lz,4.2", [125, 200], False),
    ],
)
def test_the_number_format(write, header, flag, first_hole, is_guess):
    instance = load(write(f"M48\n{header}\nT1C0.8\n%\n{HOLES}"), drill_format=flag)
    assert instance.coordinates[0].tolist() == pytest.approx(first_hole)
    assert ["--drill-format" in warning for warning in instance.warnings] == (
        [True] if is_guess else []
    )


def test_an_offset_that_would_move_the_holes_is_refused(write):
    with pytest.raises(InputError, match="G93X01Y0' on line 3"):
        load(write(f"M48\nINCH,LZ\nG93X01Y0\n{HOLES}"))


def test_a_format_that_cannot_be_understood_is_refused(write):
    with pytest.raises(InputError, match="METRIC,TZ,3.3"):
        load(write(f"M48\n{HOLES}"), drill_format="mm")


@pytest.mark.parametrize(
    ("header", "body"),
    [
        ("METRIC", "X1.5Y2.0\nX3.0\nY-4.25"),
        ("INCH,LZ", "X015Y02\nX03\nY-0425"),
        ("INCH,TZ", "X15000Y20000\nX30000\nY-42500"),
        ("METRIC,TZ,000.00", "X150Y200\nX300\nY-425"),
        (";FILE_FORMAT=4:4\nMETRIC,LZ", "X00015Y0002\nX0003\nY-000425"),
        ("METRIC", "G91\nX1.5Y2.0\nX1.5\nY-6.25"),
        ("METRIC", "X1.5Y2.0\nR1X1.5\nY-4.25"),
    ],
)
def test_ways_to_write_the_same_holes(write, caplog, header, body):
    instance = load(write(f"M48\n; a board\n{header}\nT1C0.8\n%\nG05\nT1\n{body}\nT0\nM30\n"))
    assert instance.coordinates.tolist() == [[1.5, 2], [3, 2], [3, -4.25]]
    assert not caplog.text


def test_it_says_what_it_leaves_out_or_cannot_read(write, caplog):
    text = "M48\nMETRIC\nT1C1\nT2C2\n%\nT1\nX1.Y1.\nT2\nX2.Y1.\nX3.Y3.G85X4.Y4.\n"
    assert load(write(text)).cities == 2
    assert "2 tools" in caplog.text
    assert "line 10" in caplog.text
    with pytest.raises(InputError, match="'M02X5.Y0.' on line 11"):
        load(write(text + "M02X5.Y0.\n"))

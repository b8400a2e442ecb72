"""One day in every spelling that is accepted, and what is refused as ambiguous."""

import csv
import datetime
import io
import math
import random

import pytest

from gpu_hdpso import InputError, load_problem

TIMED = {"unit": "km", "speed": 60}
MIDNIGHT = datetime.datetime(2026, 4, 1)


def at(minutes):
    return MIDNIGHT + datetime.timedelta(minutes=minutes)


def clock(minutes):
    return f"{minutes // 60}:{minutes % 60:02}"


def twelve(minutes):
    return f"{(minutes // 60 - 1) % 12 + 1}:{minutes % 60:02}"


def half(minutes):
    return "am" if minutes < 720 else "pm"


def in_zone(minutes, hours):
    zone = datetime.timezone(datetime.timedelta(hours=hours))
    return at(minutes).replace(tzinfo=zone).isoformat()


MOMENTS = [
    clock,
    lambda m: f"{at(m):%H:%M:%S}",
    lambda m: f"{at(m):%H%M}",
    lambda m: f"{at(m):%H%M} hrs",
    lambda m: f"{at(m):%Y%m%dT%H%M%S}Z",
    lambda m: f"{clock(m)} 1/4/2026",
    lambda m: f"4/1 {clock(m)}",
    lambda m: f"{m // 60}h{m % 60:02}",
    lambda m: f"{m // 60}.{m % 60:02}",
    lambda m: f"{m // 60}.{m % 60:02} Uhr",
    lambda m: f"{m / 60:g}",
    lambda m: f"{m / 1440:.10f}",
    lambda m: f"{twelve(m)}{half(m)}",
    lambda m: f"{twelve(m)}\u202f{half(m).upper()}",
    lambda m: f"{twelve(m)} {half(m)[0]}.m.",
    lambda m: f"{at(m):%Y-%m-%d %H:%M}",
    lambda m: f"{at(m):%Y-%m-%dT%H:%M:%S}.000Z",
    lambda m: in_zone(m, -5),
    lambda m: f"{at(m):%d.%m.%Y %H:%M}",
    lambda m: f"{at(m):%d/%m/%y %H:%M}",
    lambda m: f"4/1/2026 {twelve(m)} {half(m).upper()}",
    lambda m: f"Wed, 1 Apr 2026 {clock(m)}",
    lambda m: f"April 1, 2026 at {twelve(m)} {half(m)}",
    lambda m: str(1775001600 + 60 * m),
    lambda m: str(1000 * (1775001600 + 60 * m)),
    lambda m: f"{46113 + m / 1440:.9f}",
]
RANGES = [
    lambda a, b: f"{clock(a)}-{clock(b)}",
    lambda a, b: f"{clock(a)} – {clock(b)} Uhr",
    lambda a, b: f"from {clock(a)} to {clock(b)}",
    lambda a, b: f"{twelve(a)}-{twelve(b)} {half(b).upper()}",
    lambda a, b: f"{twelve(a).removesuffix(':00')}-{twelve(b).removesuffix(':00')}{half(b)}",
    lambda a, b: f"{twelve(a)}{half(a)} to {twelve(b)}",
    lambda a, b: f"{a // 60}.{a % 60:02}-{b // 60}.{b % 60:02} Uhr",
    lambda a, b: f"{at(a):%H%M}-{at(b):%H%M}",
    lambda a, b: f"{at(a):%H%M}-{at(b):%H%M} hrs",
    lambda a, b: str([[a, b]]),
    lambda a, b: str((clock(a), clock(b))),
    lambda a, b: f"2026-04-01 {clock(a)}-{clock(b)}",
    lambda a, b: f"{in_zone(a, -5)}/{in_zone(b, -5)}",
    lambda a, b: f"{in_zone(a, 2)} - {in_zone(b - 120, 0)}",
]
DURATIONS = [
    ("service", str),
    ("driver's time", str),
    ("stay (s)", lambda m: str(60 * m)),
    ("duration_s", lambda m: str(60 * m)),
    ("hours", lambda m: repr(m / 60)),
    ("service", lambda m: f"{m} min"),
    ("service", lambda m: f"{m // 60}h {m % 60}m"),
    ("service", clock),
    ("service (mm:ss)", lambda m: f"{m}:00"),
    ("minutes", lambda m: f"{clock(m)}:00"),
    ("service", lambda m: f"PT{m}M"),
    ("service", lambda m: f"0 days {clock(m)}:00"),
]
AMOUNTS = [
    ("kg", str),
    ("load", lambda kg: f"{kg} kg"),
    ("load", lambda kg: f"{kg}kg" if kg < 1500 else f"{kg / 1000:g} t"),
    ("weight (kg)", lambda kg: f"{kg:,.1f}"),
    ("weight_kg", lambda kg: f"{kg:.3E}"),
    ("kg", lambda kg: f"{kg},0"),
    ("kg", lambda kg: f"{kg:,}".replace(",", "\u202f")),
]


def table(write, header, rows):
    text = io.StringIO()
    places = ([name, x, x * x] for x, name in enumerate(["Depot", *"ABCDEFGH"]))
    cells = zip(places, [[""] * len(header), *rows], strict=False)
    csv.writer(text).writerows([["name", "x", "y", *header], *(a + list(b) for a, b in cells)])
    return write(text.getvalue(), "day.csv")


@pytest.mark.parametrize("seed", range(3))
def test_every_spelling_of_a_day_gives_the_same_problem(write, seed):
    draw = random.Random(seed)
    opens = [495, *(draw.randrange(480, 840, 15) for _ in range(5))]
    windows = [(first, first + draw.randrange(60, 181, 15)) for first in opens]
    minutes = [draw.randrange(15, 100, 15) for _ in windows]
    kilos = [1600, *(draw.randrange(10, 1400, 10) for _ in windows[1:])]
    path = table(write, [], [[]] * len(windows))
    arrays = {"windows": [None, *windows], "service": [0, *minutes], "demand": [0, *kilos]}
    meant = load_problem(path, shift=(480, 1020), capacity=2000, **arrays, **TIMED)

    spellings = [(["from", "until"], lambda a, b, one=one: [one(a), one(b)]) for one in MOMENTS]
    spellings += [(["window"], lambda a, b, one=one: [one(a, b)]) for one in RANGES]
    for turn, (titles, spell) in enumerate(spellings):
        service, spell_duration = DURATIONS[(turn + seed) % len(DURATIONS)]
        load, spell_amount = AMOUNTS[(turn + seed) % len(AMOUNTS)]
        rows = [
            [*spell(*window), spell_duration(stay), spell_amount(weight)]
            for window, stay, weight in zip(windows, minutes, kilos, strict=True)
        ]
        problem = load_problem(
            table(write, [*titles, service, load], rows),
            windows=",".join(titles),
            service=service,
            demand=load,
            capacity=draw.choice([2000, "2000", "2 t", "2e3 kg"]),
            shift=draw.choice(["8:00-17:00", "8-5pm", "0800-1700", ("8am", datetime.time(17))]),
            unit="km",
            speed=draw.choice([60, "60 km/h"]),
        )
        assert problem.stops == meant.stops, rows
        assert problem.vehicles == meant.vehicles
        assert not problem.warnings


def windows_of(write, rows, header=("from", "until"), **asked):
    problem = load_problem(table(write, header, rows), windows=",".join(header), **TIMED | asked)
    return problem.stops.windows[1:].tolist(), problem.warnings


@pytest.mark.parametrize(
    ("rows", "shift", "minutes", "message"),
    [
        ([("23:00", "1:00"), ("2:00", "3:00")], "10pm-6", [[1380, 1500], [1560, 1620]], ""),
        ([("2026-04-02 2:00", "2026-04-02 3:00")], "22:00-6:00", [[1560, 1620]], ""),
        ([("7:00", "9:00")], "8:00-17:00", [[420, 540]], ""),
        ([("540", "780")], "8:00-17:00", [[540, 780]], ""),
        ([("0", "1440")], "8:00-17:00", [[0, 1440]], ""),
        ([("600", "900")], "8:00-17:00", [[600, 900]], ""),
        ([("900", "1500")], "8:00-17:00", [[540, 900]], "is taken as 9:00"),
        ([("9", "11")], None, [[9, 11]], "If the numbers there are hours"),
        ([("2026-04-01", "2026-04-02")], None, [[0, 2880]], ""),
        ([("13/4/2026 9:00", "14/4/2026 9:00")], None, [[540, 1980]], ""),
        ([("4/1/2026 9:00", "4/2/2026 9:00")], None, [[540, 1980]], "taken as 2026-04-01"),
    ],
)
def test_a_column_is_read_by_its_cells_and_the_shift(write, rows, shift, minutes, message):
    windows, warnings = windows_of(write, rows, shift=shift)
    assert windows == minutes
    assert [message in text for text in warnings] == ([True] if message else [])


def test_windows_with_one_end_or_none_or_several(write):
    cells = ["before 12:00", "ab 14 Uhr", "14:00+", "any time", "9:00-12:00 14:00-17:00"]
    windows, _ = windows_of(write, [[cell] for cell in cells], ["window"])
    assert [own[0] for own in windows] == [
        [-math.inf, 720],
        [840, math.inf],
        [840, math.inf],
        [-math.inf, math.inf],
        [540, 720],
    ]
    assert windows[-1][1] == [840, 1020]


def test_min_beside_max_is_no_unit_and_hours_in_a_header_are(write):
    assert windows_of(write, [(9, 11)], ("from (h)", "until (h)")) == ([[540, 660]], ())
    path = write(",D,A,B,tw_min,tw_max\nD,0,5,6,,\nA,5,0,7,100,200\nB,6,7,0,,\n")
    assert load_problem(path, windows="tw_min,tw_max", unit="s").stops.windows[1].tolist() == [
        100,
        200,
    ]


@pytest.mark.parametrize(
    ("title", "cells", "keyword", "both_readings"),
    [
        ("window", ["9-5"], "windows", "17:00 for the afternoon, or 29:00 for the next day"),
        ("window", ["9.50-11.00"], "windows", "9.5 hours, which is 9:30, or 9:50"),
        ("window", ["800-1000"], "windows", "could be 8:00, or 800 .* which is 13:20"),
        ("window", ["4/1/2026 9:00 - 5/11/2026 9:00"], "windows", "2026-04-01 or 2026-01-04"),
        ("window", ["13/4/2026 9:00 - 4/14/2026 9:00"], "windows", "day first and some the month"),
        ("minutes", ["5:30"], "service", "5.5 or 330 minutes; write 0:05:30 or 5:30:00"),
        ("stay", ["3pm"], "service", "is a moment, and no duration"),
        ("load", ["12k"], "demand", "is not a number"),
        ("load", ["1,200"], "demand", "write 1.2000 or 1200"),
        ("load", ["3 pallets", "1 pallet", "40 kg"], "demand", "'40 kg' .* of C is in kg"),
        ("load", ["1 t", "40 kg", "7"], "demand", "'7' .* could be in t or kg"),
    ],
)
def test_what_is_ambiguous_is_refused_with_both_readings(
    write, title, cells, keyword, both_readings
):
    path = table(write, [title], [[cell] for cell in cells])
    with pytest.raises(InputError, match=both_readings):
        load_problem(path, shift="8:00-17:00", **{keyword: title}, **TIMED)


@pytest.mark.parametrize("title", ["2026 load", "2026-04-01", "2nd", "column_4"])
def test_a_header_that_begins_with_a_number_is_no_value(write, title):
    path = table(write, ["kg" if title == "column_4" else title], [[7]])
    assert load_problem(path, demand=title).stops.demand.tolist() == [0, 7]


def test_a_working_day_of_eight_minutes_gets_a_warning(write):
    problem = load_problem(table(write, [], [[]]), vehicles=[{"max_duration": 8}], **TIMED)
    assert ["is taken as 8 min" in text for text in problem.warnings] == [True]


def test_vehicles_share_the_stops_origin_and_units(write):
    stops = table(write, ["window", "kg"], [["2026-04-02 9:00-10:00", 700]])
    vans = write(
        "name,shift,break,capacity (t),max_length,speed,fixed_cost\n"
        "Early,2026-04-01 8:00-17:00,12-12:30pm,1.2,10 mi,50 mph,$30\n"
        "Late,2026-04-02 8:00-17:00,,900 kg,2E+01 km,,\n"
        "Total,,,,30,,30\n",
        "vans.csv",
    )
    problem = load_problem(stops, vehicles=vans, windows="window", demand="kg", **TIMED)
    early, late = problem.vehicles
    assert problem.stops.windows[1].tolist() == [1980, 2040]
    assert (early.shift, late.shift, early.break_) == ((480, 1020), (1920, 2460), (30, 720, 720))
    assert (early.capacity, late.capacity, early.fixed_cost) == (1200, 900, 30)
    assert (early.max_length, late.max_length, early.speed) == (16.09344, 20, 80.4672)
    assert ["adds up the others" in text for text in problem.warnings] == [True]

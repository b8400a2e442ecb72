"""Seeded changes to every sample that must change no distance."""

import csv
import io
import json
import re
import zipfile

import numpy as np
import pytest
from helpers import INPUTS, SAMPLES

from gpu_hdpso import load
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.tables.reading import infer
from gpu_hdpso.readers.tables.splitting import split_text
from gpu_hdpso.readers.text.source import Text

SEEDS = range(12)
READABLE = [name for name in SAMPLES if "refuse" not in SAMPLES[name]]
# Names that are also words for a summary, a compass point, a header or a missing cost.
NAMES = ["Somme", "Total", "Max", "Media", "North", "Sur", "Lat", "From", "Index", "Nan", "Zoë"]
# These are matrices without a word, whose rows are known by their order alone.
ONLY_NUMBERS = [
    "matrix_asymmetric.csv",
    "matrix_zero_no_road.csv",
    "matrix_nested_5.txt",
    "matrix_numpy_print_4.txt",
    "triangle_ragged.txt",
    "reply_other_destinations.json",
]
COLUMNS = {
    "side": lambda random: random.choice(["N", "S"]),
    "entrance": lambda random: random.choice(["E", "W"]),
    "paid": lambda random: random.choice(["Y", "N"]),
    "colour": lambda random: random.choice(["red", "green", "light blue"]),
    "phone": lambda random: f"+44-20-{random.integers(1000, 9999)}",
    "rating": lambda random: str(random.integers(1, 6)),
    "year": lambda random: str(random.integers(1950, 2020)),
    "note": lambda random: random.choice(["-", "ring", "x"]),
}


def keywords(name):
    args = SAMPLES[name].get("args", [])
    return {
        flag[2:].replace("-", "_"): value for flag, value in zip(args[::2], args[1::2], strict=True)
    }


def distances(instance):
    """Give each place's distances to and from the others, in an order that ignores the rows'."""
    everyone = np.arange(instance.cities)
    table = instance.distances(everyone[:, None], everyone).round(6)
    return sorted(np.hstack([np.sort(table), np.sort(table.T)]).tolist())


def table_of(name, text):
    """Give the table that a sample is read as, or None if it is in another format."""
    if not name.endswith((".csv", ".txt", ".dat")) or text.lstrip()[0] == "[":
        return None
    return infer(split_text(Text([text])), Hints.of(**keywords(name)))


def is_json(name):
    return name.endswith((".json", ".geojson"))


def with_records_changed(value, change):
    """Apply a change to each list of records in a JSON document."""
    if isinstance(value, dict):
        return {key: with_records_changed(own, change) for key, own in value.items()}
    is_records = isinstance(value, list) and value and isinstance(value[0], dict)
    return change(value) if is_records else value


def an_unrelated_column(name, text, instance, random):
    title = random.choice(list(COLUMNS))
    cell = COLUMNS[title]
    if is_json(name):
        changed = with_records_changed(
            json.loads(text), lambda records: [one | {title: cell(random)} for one in records]
        )
        return json.dumps(changed)
    if name.endswith("tsp"):
        return f"{title.upper()}: {cell(random)}\n{text}"
    table = table_of(name, text)
    if not table or not table.schema.header or table.schema.triangle or table.title(0) == title:
        return None
    is_spaced = table.grid.separator == " " or text[0] == "#"
    lines = text.split("\n")
    is_labelled = table.schema.layout == "matrix" and "name" in table.schema.roles.values()
    if (
        is_spaced
        or title in table.schema.titles
        or (table.schema.layout == "matrix") != is_labelled
    ):
        return None
    place = random.integers(1, table.width + 1)
    for line in (line for line in table.grid.lines if line >= table.schema.header):
        row = next(csv.reader([lines[line - 1]], delimiter=table.grid.separator))
        written = io.StringIO()
        row += [""] * (table.width - len(row))
        row.insert(place, title if line == table.schema.header else cell(random))
        csv.writer(written, delimiter=table.grid.separator, lineterminator="").writerow(row)
        lines[line - 1] = written.getvalue()
    return "\n".join(lines)


def a_renamed_place(name, text, instance, random):
    names = [own for own in instance.names or () if re.fullmatch(r"[^\W\d][\w ]+", own)]
    if not names:
        return None
    new = random.choice([own for own in NAMES if own not in instance.names])
    return re.sub(rf"\b{random.choice(names)}\b(?! \w)", new, text, flags=re.I)


def shuffled_rows(name, text, instance, random):
    if is_json(name) and instance.coordinates is not None:
        changed = with_records_changed(json.loads(text), lambda r: list(random.permutation(r)))
        return json.dumps(changed)
    lines = text.split("\n")
    table = table_of(name, text)
    if table:
        # Without labels, a matrix's rows are known only by their order.
        is_ordered = table.schema.layout == "matrix" and not table.schema.header
        numbers = [] if is_ordered or table.schema.triangle else [n - 1 for n in table.lines]
    else:
        row = r"\s*\d+ +\S+ +\S+\s*|X.*Y.*|\s*<(wpt|Placemark)\b.*</\1>\s*|\{.*\"Feature\".*\}"
        is_listed = instance.coordinates is not None or name.endswith(".mtx")
        numbers = [n for n, line in enumerate(lines) if is_listed and re.fullmatch(row, line)]
        numbers = numbers[name.endswith(".mtx") :][: instance.cities]
    for number, line in zip(numbers, random.permutation([lines[n] for n in numbers]), strict=True):
        lines[number] = str(line)
    return "\n".join(lines)


def another_letter_case(name, text, instance, random):
    change = random.choice([str.upper, str.lower, str.title])
    if name.endswith((".csv", ".txt", ".dat", "tsp", ".mtx", ".drl")):
        return change(text)
    # The keys of JSON and XML have one spelling, so there only the names change.
    for own in filter(None, instance.names or ()):
        text = re.sub(rf"(?<=[\">]){re.escape(own)}(?=[\"<])", change(own), text)
    return text


CHANGES = [an_unrelated_column, a_renamed_place, shuffled_rows, another_letter_case]


def changed_file(name, change, instance, random):
    """Return the changed bytes, or None if the change does not apply to this sample."""
    content = (INPUTS / name).read_bytes()
    if not content.startswith(b"PK"):
        text = content.decode("utf-8-sig").replace("\r\n", "\n")
        new = change(name, text, instance, random)
        return None if new in (None, text) else new.encode()
    packed = io.BytesIO()
    is_changed = False
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(packed, "w") as archive:
        for member in old.namelist():
            text = old.read(member).decode()
            new = change(name, text, instance, random) or text
            archive.writestr(member, new)
            is_changed |= new != text
    return packed.getvalue() if is_changed else None


@pytest.mark.parametrize("name", READABLE)
def test_no_distance_changes(write, name):
    instance = load(INPUTS / name, **keywords(name))
    applied = set()
    for change in CHANGES:
        for seed in SEEDS:
            if content := changed_file(name, change, instance, np.random.default_rng(seed)):
                applied.add(change)
                changed = load(write(content), **keywords(name))
                assert distances(changed) == distances(instance), (change.__name__, content)
    assert bool(applied) != (name in ONLY_NUMBERS)

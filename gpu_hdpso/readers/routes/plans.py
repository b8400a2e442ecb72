"""Recognise a file of routes by its content, and read it."""

import io
import re
import zipfile

import numpy as np

from gpu_hdpso.errors import InputError, naming
from gpu_hdpso.keywords import FilePath
from gpu_hdpso.problem.own_columns import ROUTE_SHEET
from gpu_hdpso.problem.problem import Problem
from gpu_hdpso.readers.formats import excellon, tsplib
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.routes import drawn, numbered, tabular
from gpu_hdpso.readers.routes.visits import Matched, Matcher, Plan, on_vehicles
from gpu_hdpso.readers.sheets.workbook import is_own_plan, read_sheets
from gpu_hdpso.readers.text.source import check_unpacked_size, decode, opened, parsing
from gpu_hdpso.warning import WarningText

COMMENT = re.compile("#.*")
NOT_A_NUMBER = re.compile(r"[^\W\d]")


def read_plans(
    path: FilePath, problem: Problem, hints: Hints, may_have_changed: bool = False
) -> tuple[list[Matched], list[WarningText]]:
    """Give the routes of each run in a file, as rows, and any warnings."""
    warnings: list[WarningText] = []
    with naming(path):
        with opened(path) as file:
            content = file.read()
        if content.startswith(b"PK"):
            plans = _zipped_plans(content, problem, warnings)
        else:
            plans = _text_plans(decode(io.BytesIO(content)).whole(), problem, hints, warnings)
        is_optional = problem.judge.rules.has_optional_stops
        if not is_optional and not any(route for plan in plans for route in plan):
            raise InputError("it holds no route")
        if not (problem.has_own_vehicles or may_have_changed):  # any vehicle is as good as another
            plans = [on_vehicles(plan, [None] * len(plan)) for plan in plans]
        runs = [Matcher(problem, warnings, may_have_changed).routes(plan) for plan in plans]
    return runs, list(dict.fromkeys(warnings))


def _zipped_plans(content: bytes, problem: Problem, warnings: list[WarningText]) -> list[Plan]:
    with parsing("it is a damaged zip file"), zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_unpacked_size(sum(member.file_size for member in archive.infolist()))
        names = archive.namelist()
        if all(name.endswith(".npy") for name in names):
            return numbered.array_plans(dict(np.load(io.BytesIO(content))))
    sheets = read_sheets(content, "ods" if "content.xml" in names else "xlsx", None)
    if is_own_plan(sheets):
        sheets = {ROUTE_SHEET: sheets[ROUTE_SHEET]}
    table = tabular.RouteTable.among(sheets.values(), problem.instance)
    if len(sheets) > 1:
        text = f"Of its {len(sheets)} sheets, only the one that names most stops is read."
        warnings.append(WarningText(text, "unused-input"))
    return [tabular.table_plan(table, problem, warnings)]


def _text_plans(
    text: str, problem: Problem, hints: Hints, warnings: list[WarningText]
) -> list[Plan]:
    instance = problem.instance
    opening = text.lstrip()[:1]
    if text.startswith(numbered.RESULTS_START):
        return numbered.stored_plans(text, instance)
    if opening in ("{", "["):
        return [numbered.json_plan(text, instance)]
    if opening == "<":
        is_page = text.lstrip()[:14].lower() == "<!doctype html"
        return [drawn.page_plan(text) if is_page else drawn.gpx_plan(text, problem)]
    if numbered.VRPLIB_ROUTE.search(text):
        return [numbered.vrplib_plan(text, problem.has_own_vehicles)]
    if "TOUR_SECTION" in text.upper():
        row_of = tsplib.node_rows(instance)
        return [[numbered.numbered_visits(one, row_of) for one in numbered.tsplib_routes(text)]]
    if excellon.SIGNATURE.search(text):
        return [drawn.drill_plan(text, problem, hints)]
    if NOT_A_NUMBER.search(COMMENT.sub("", text)):
        table = tabular.RouteTable.among(tabular.ways_to_split(text), instance)
        return [tabular.table_plan(table, problem, warnings)]
    return [[numbered.numbered_visits(*numbered.plain_tour(text, instance))]]

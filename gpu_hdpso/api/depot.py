"""Find the depot where no start is given: a row that is marked or named as one, or the first."""

from collections.abc import Iterator

import numpy as np

from gpu_hdpso.api.draft import Asked, Draft
from gpu_hdpso.errors import shown
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.readers.rules.cells import column_names, columns_of, is_blank, is_no
from gpu_hdpso.readers.text.words import WORDS, mentions, words_of
from gpu_hdpso.warning import WarningText

DEPOT_WORDS = WORDS["the depot"]


def set_marked_depot(draft: Draft, asked: Asked) -> None:
    instance = draft.instance
    if "start" in asked:
        draft.note_source("start", "as given" if instance.provenance.rows else "")
    is_open = draft.ends.start is None and not instance.declared and not draft.rules.vehicles
    if not is_open or not (instance.names or instance.provenance.rows):
        return
    for rows, evidence, is_sure in _candidates(instance, asked):
        rows = [row for row in rows if row != draft.ends.end and _is_in_no_group(draft, asked, row)]
        if not rows:
            continue
        draft.ends = draft.ends._replace(start=rows[0])
        draft.note_source("start", evidence)
        if (rows[1:] or (rows[0] and not is_sure)) and "vehicles" not in asked:
            others = f", and {len(rows) - 1:,} more such rows as stops" if rows[1:] else ""
            text = (
                f"{instance.label(rows[0])} is taken as the depot, {evidence}{others}; --start "
                "names another, and --vehicles gives each vehicle its own."
            )
            draft.guesses.append(WarningText(text, "guessed-start"))
        return


def _candidates(instance: Instance, asked: Asked) -> Iterator[tuple[list[int], str, bool]]:
    """Yield the rows that one kind of evidence points to, from the strongest kind on."""
    provenance = instance.provenance
    labels = [instance.label(row) for row in range(instance.cities)]
    for column, title in enumerate(provenance.header if provenance.rows else ()):
        cells = [row[column] for row in provenance.rows]
        if column in provenance.place_columns or cells == labels:
            continue
        marked = [row for row, cell in enumerate(cells) if _is_depot(cell)]
        if not marked and mentions(title, "the depot"):
            is_switch = all(is_no(cell) or cell.lower() in WORDS["yes"] for cell in cells)
            marked = [row for row, cell in enumerate(cells) if is_switch and not is_no(cell)]
        if marked and 2 * len(marked) <= len(cells):
            yield marked, f"as column {shown(title)} says", True
    yield [row for row, label in enumerate(labels) if _is_depot(label)], "by its name", True
    # Home Depot may be a customer, and then it has a load or a service.
    named = [row for row, label in enumerate(labels) if DEPOT_WORDS & set(words_of(label))]
    first_is_idle = _is_idle(instance, asked, 0)
    idle = [row for row in named if _is_idle(instance, asked, row) and not (row and first_is_idle)]
    yield idle, "by its name", False


def _is_depot(cell: str) -> bool:
    return len(cell) < 20 and "".join(words_of(cell)) in DEPOT_WORDS


def _is_idle(instance: Instance, asked: Asked, row: int) -> bool:
    """Say whether the columns of loads and of service ask nothing there."""
    names = [one for one in ("demand", "pickup", "service") if column_names(one, asked.get(one))]
    columns = [cells for name in names for cells in columns_of(instance, name, asked[name])]
    return all(not any(digit in "123456789" for digit in own.values[row]) for own in columns)


def _is_in_no_group(draft: Draft, asked: Asked, row: int) -> bool:
    if not column_names("by", asked.get("by")):
        return "by" not in asked
    return is_blank(columns_of(draft.instance, "by", asked["by"])[0].values[row])


def warn_of_first_row(draft: Draft, asked: Asked) -> None:
    """Warn if the first row of a table is only assumed to be the depot, and looks like a stop."""
    instance = draft.instance
    rules = draft.rules
    sources = dict(instance.provenance.rule_sources)
    is_assumed = draft.ends.start == 0 and not sources.get("start") and "vehicles" not in asked
    if not is_assumed or instance.declared or draft.ends.open or draft.group:
        return
    signs = []
    if sources.get("service") and rules.service is not None and rules.service[0]:
        signs.append("a service time")
    if sources.get("windows") and rules.windows is not None:
        closes = np.nanmax(rules.windows.reshape(instance.cities, -1), axis=1, initial=-np.inf)
        if -np.inf < closes[0] < closes.max():
            signs.append("a window that closes before others")
    if signs and asked.keys() & {"service", "windows"}:
        text = (
            f"The first row, {instance.label(0)}, is taken as the depot, though it has "
            f"{' and '.join(signs)}; --start names another."
        )
        draft.guesses.append(WarningText(text, "guessed-start"))

"""Find where the table lies in a grid: under its titles, and above its footnotes."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from offtrend.core.types import Integers
from offtrend.errors import InputError
from offtrend.reading.files.grids import Grid
from offtrend.reading.files.parts import Part
from offtrend.reading.files.tables import SECTION, Table, cut_table, join_header
from offtrend.reading.guessing import thresholds
from offtrend.reading.guessing.headers import NOTE, has_number, read_header
from offtrend.reading.guessing.text import choose_encoding, choose_separator
from offtrend.reading.guessing.vocabulary import role_of
from offtrend.reading.log import ReadingLog
from offtrend.reading.numbers import is_mark, is_number
from offtrend.reading.plan.model import Extent


def split_as(part: Part, extent: Extent, log: ReadingLog) -> Grid:
    """Return a part's grid, having said in `extent` how its text is to be split."""
    if isinstance(part.content, bytes):
        extent.encoding = extent.encoding or choose_encoding(part.name, part.content, log)
        extent.separator = extent.separator or choose_separator(
            part.name, part.content, extent.encoding
        )
    return part.grid(extent)


def find_extent(part: Part, extent: Extent, named: Sequence[str], log: ReadingLog) -> Table:
    """Complete `extent` in place, and return its table. `named` are headers that flags give."""
    grid = split_as(part, extent, log)
    used = np.flatnonzero(grid.filled)
    if len(used) < 2:
        raise InputError(f"{grid.name}: there is no table in this. It needs a header and rows.")
    if not grid.has_header:
        if extent.header_rows is None:
            _find_header(grid, used, extent, named)
        _find_notes(grid, used, extent, named)
    table = cut_table(grid, extent, ReadingLog())
    header, packed = next(iter(table.columns.items()))
    keys = header.split("\\")[0].split(",")
    if extent.split_first_column is None and not set(keys) & set(table.columns):
        is_packed = "\\" in header or (len(keys) > 1 and ", " not in header)
        if is_packed and all(text.count(",") == len(keys) - 1 for text in packed.levels):
            extent.split_first_column = True
            table = cut_table(grid, extent, ReadingLog())
    if extent.fill_down is None:
        extent.fill_down = [x for x in list(table.columns)[:3] if _is_pivoted(x, table)] or None
    return table


def _find_header(grid: Grid, used: Integers, extent: Extent, named: Sequence[str]) -> None:
    rows = [grid.row(at) for at in used[: thresholds.FIRST_ROWS]]
    first, last, has_units = read_header(rows)
    if len(named) > 1 and _places(named, join_header(rows[first : last + 1])) is None:
        at = next((at for at, row in enumerate(rows) if _places(named, row) is not None), None)
        first, last, has_units = (first, last, has_units) if at is None else (at, at, False)
    extent.header_rows = (used[first : last + 1] + 1).tolist()
    if has_units and extent.first_row is None:
        extent.first_row = int(used[last + 1]) + 2


def _places(named: Sequence[str], header: list[str]) -> list[int] | None:
    """Return where the named columns are in a header, or None if it lacks any."""
    cells = [" ".join(cell.split()).casefold() for cell in header]
    names = [
        x
        for name in map(str.casefold, named)
        for x in ([name] if name in cells else name.split("+"))
    ]
    return [cells.index(name) for name in names] if set(names) <= set(cells) else None


def _find_notes(grid: Grid, used: Integers, extent: Extent, named: Sequence[str]) -> None:
    """Describe the rows that are not data by what they hold, since their numbers will change."""
    header_rows = [at - 1 for at in extent.header_rows or () if at <= len(grid.codes)]
    start = extent.first_row - 1 if extent.first_row else max(header_rows, default=-1) + 1
    rows = used[(used >= start) & (used < (extent.last_row or len(grid.codes)))]
    header = join_header([grid.row(at) for at in header_rows])
    for top in grid.codes[header_rows[:1]]:
        suspects = rows[grid.codes[rows, 0] == top[0]]
        rows = np.setdiff1d(rows, suspects[(grid.codes[suspects] == top).all(axis=1)], True)
    body = data_rows(grid, rows)
    if len(named) > 1 and (places := _places(named, header)):
        body = np.union1d(body, rows[grid.codes[rows][:, places].all(axis=1)])
    if not len(body):
        return
    sample = [grid.row(at) for at in body[: thresholds.FEW_ROWS]]
    if grid.separator and header and all(len(row) == len(header) + 1 and row[-1] for row in sample):
        extent.row_names = extent.row_names is not False
    notes = np.setdiff1d(rows, body, True)
    among = notes[notes < body[-1]]
    if len(among) > 1 and among[0] < body[0] and SECTION not in header:
        extent.sections = extent.sections is not False
    if (grid.filled[notes] == 1).any() and (grid.filled[body] > 1).all():
        extent.lone_cells_are_notes = extent.lone_cells_are_notes is not False
        notes = notes[grid.filled[notes] > 1]
    if len(notes) and extent.notes_begin is None and extent.skip_rows is None:
        leads, texts = grid.leads(body).levels, grid.leads(notes).texts
        # A note's date or number will change, so it is known by the words before them.
        starts = {
            x: "# "
            if x[:2] == "# "
            else re.split(r"(?<=\D{4})\d|\n", x)[0][: thresholds.NOTE_OPENING]
            for x in texts
        }
        safe = {x for x in starts.values() if not any(lead.startswith(x) for lead in leads)}
        extent.notes_begin = sorted(safe) or None
        extent.skip_rows = [
            int(at) + 1 for at, x in zip(notes, texts, strict=True) if starts[x] not in safe
        ] or None


def data_rows(grid: Grid, rows: Integers) -> Integers:
    """Return the given rows that are neither section headings nor footnotes."""
    filled = grid.filled[rows]
    labels, is_data = grid.column(0, rows), filled > 1
    if is_data.any() and not is_data.all():
        is_data[~is_data] = _are_sparse_data(grid, rows[~is_data], rows[is_data], filled[is_data])
    sample = [grid.row(at) for at in rows[: thresholds.SAMPLE_LABELS]]
    numeric = sum(map(has_number, sample)) > len(sample) / 2
    times, end = Counter(labels.levels[labels.codes[-thresholds.LAST_ROWS :]]), len(rows)
    while end:
        row = grid.row(rows[end - 1])
        values = sum(bool(cell) and (is_number(cell) or is_mark(cell)) for cell in row)
        prose = NOTE.match(row[0]) and values < 2
        wordy = numeric and not values and len(" ".join(row).split()) > len(row) + 2
        if is_data[end - 1] and not (times[row[0]] == 1 and (prose or wordy)):
            break
        end -= 1
    is_data[end:] = False
    is_data &= labels.apply(lambda label: label[:2] != "# ")
    return rows[is_data]


def _are_sparse_data(grid: Grid, lone: Integers, data: Integers, filled: Integers) -> list[bool]:
    """Say of each row with only one cell whether it is data, and not a heading or a note.

    Such a row may be an area with no counts, or a case that lacks its area or date.
    """
    sample = grid.texts[grid.codes[data[: thresholds.SAMPLE_ROWS]]]
    mostly_blank = filled.max() > 3 and (filled < filled.max() - 1).mean() > thresholds.SPARSE_ROWS
    longest = max(map(len, sample[:, 0]))
    forms = [set(map(_form, texts)) for texts in sample.T] if filled.max() <= 3 else None

    def is_data(row: list[str]) -> bool:
        at = next(at for at, cell in enumerate(row) if cell)
        if len(row) < filled.max() or NOTE.match(row[at]):
            return False
        if forms:
            return _form(row[at]) in forms[at] and (at > 0 or "9" in _form(row[at]))
        return (
            bool(mostly_blank)
            and at == 0
            and len(row[0]) <= thresholds.LONGER_THAN_A_LABEL * longest
        )

    return [is_data(grid.row(at)) for at in lone]


def _form(text: str) -> str:
    return re.sub(r"[^\W\d]+", "a", re.sub(r"\d+", "9", text))


def _is_pivoted(header: str, table: Table) -> bool:
    """Say whether a column has a label only on each block's first row, as a pivot table has."""
    written = ~table[header].isin([""])
    starts = np.flatnonzero(written)
    is_label = (
        not header
        or header.startswith("(unnamed")
        or role_of(header) in ("area", "period", "stratum")
    )
    return bool(
        is_label
        and written[0]
        and len(starts) > 1
        and np.diff(starts, append=len(written)).min() > 1
    )

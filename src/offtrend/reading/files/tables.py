"""Find the table in a grid: under its titles, and above its footnotes."""

import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from offtrend.core.advice import Remedy, refusal
from offtrend.core.types import Booleans, Integers, Texts
from offtrend.errors import InputError, counted, listing, unknown
from offtrend.reading.files.grids import Grid
from offtrend.reading.guessing.headers import NOTE, NUMBER, has_number, read_header
from offtrend.reading.guessing.vocabulary import role_of
from offtrend.reading.log import ReadingLog
from offtrend.reading.numbers import is_mark, is_number

SECTION = "section"


@dataclass(frozen=True)
class Table:
    """Columns of text under unique headers. `lines` has each row's number in its file.

    In a stack of files or sheets, the column `origin` names each row's, and `lacking` marks the
    rows whose file has no such column. `titles` has the text above each origin's table.
    """

    name: str
    columns: dict[str, Texts]
    lines: Integers
    separator: str | None = None
    origin: str | None = None
    lacking: dict[str, Booleans] = field(default_factory=dict)
    titles: dict[str, str] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.lines)

    def fail(self, message: str, *remedies: Remedy) -> InputError:
        return refusal(f"{self.name}: {message}", *remedies)

    def find(self, header: str) -> str | None:
        """The column with this header, in any case."""
        wanted = " ".join(header.split()).casefold()
        alike = [column for column in self.columns if column.casefold() == wanted]
        return header if header in alike else next(iter(alike), None)

    def column(self, header: str, flag: str) -> str:
        if (found := self.find(header)) is None:
            raise self.fail(f"{flag} names an {unknown('column', header, list(self.columns))}.")
        return found

    def line(self, row: int) -> str:
        """Where to find a row, for a message."""
        origin = f" of {self.columns[self.origin][row]}" if self.origin else ""
        return f"{self.lines[row]}{origin}"


def find_table(grid: Grid, log: ReadingLog) -> Table:
    used = np.flatnonzero((grid.cells != "").any(axis=1))
    if len(used) < 2:
        raise InputError(f"{grid.name}: there is no table in this. It needs a header and rows.")
    body: Integers = used[1:]
    header, headings = grid.row(used[0]), used[:0]
    title = ""
    if not grid.has_header:
        first, last, header = read_header([grid.row(at) for at in used[:500]])
        body, title = used[last + 1 :], " ".join(filter(None, grid.cells[used[:first]].ravel()))
        top = grid.cells[used[first]]
        suspects = body[grid.cells[body, 0] == top[0]]
        repeats = suspects[(grid.cells[suspects] == top).all(axis=1)]
        body = data_rows(grid, np.setdiff1d(body, repeats, assume_unique=True))
        skipped = np.setdiff1d(used, np.concatenate([used[first : last + 1], body]), True)
        headings = np.setdiff1d(skipped, repeats)
        headings = headings[(headings > used[last]) & (headings < body.max(initial=0))]
        if len(skipped):
            log.note(
                f"{grid.name}: skipped {counted(len(skipped), 'row')} of titles or notes "
                f"({listing(skipped + 1, 4)})."
            )
    if not len(body):
        raise InputError(f"{grid.name}: no rows follow the header {listing(header)}.")
    sample = [grid.row(at) for at in body[:50]]
    if grid.separator and all(len(row) == len(header) + 1 and row[-1] for row in sample):
        header = ["", *header]  # R leaves out the header of its row names
    columns = _unpacked(_columns(grid, header, body))
    if len(headings) > 1 and headings[0] < body[0] and SECTION not in columns:
        titles = np.array(["".join(grid.row(at)) for at in headings], dtype=object)
        columns[SECTION] = titles[np.searchsorted(headings, body) - 1]
    _fill_down(grid.name, columns, log)
    return Table(grid.name, columns, body + 1, grid.separator, titles={"": title})


def data_rows(grid: Grid, rows: Integers) -> Integers:
    """Return the given rows that are neither section headings nor footnotes."""
    filled = (grid.cells != "")[rows].sum(axis=1)
    labels, is_data = grid.cells[rows, 0], filled > 1
    if is_data.any() and not is_data.all():
        is_data[~is_data] = _are_sparse_data(grid, rows[~is_data], rows[is_data], filled[is_data])
    sample = [grid.row(at) for at in rows[:200]]
    numeric = sum(map(has_number, sample)) > len(sample) / 2
    times, end = Counter(labels[-100_000:]), len(rows)
    while end:
        row = grid.row(rows[end - 1])
        values = sum(bool(cell) and (is_number(cell) or is_mark(cell)) for cell in row)
        prose = NOTE.match(row[0]) and values < 2
        wordy = numeric and not values and len(" ".join(row).split()) > len(row) + 2
        if is_data[end - 1] and not (times[row[0]] == 1 and (prose or wordy)):
            break
        end -= 1
    is_data[end:] = False
    is_data &= np.fromiter((label[:2] != "# " for label in labels), bool, len(labels))
    return rows[is_data]


def _are_sparse_data(grid: Grid, lone: Integers, data: Integers, filled: Integers) -> list[bool]:
    """A row with one cell is an area with no counts, or a case that lacks its area or date."""
    sample = grid.cells[data[:2000]]
    mostly_blank = filled.max() > 3 and (filled < filled.max() - 1).mean() > 0.2
    longest = max(map(len, sample[:, 0]))
    forms = [set(map(_form, texts)) for texts in sample.T] if filled.max() <= 3 else None

    def is_data(row: list[str]) -> bool:
        at = next(at for at, cell in enumerate(row) if cell)
        if len(row) < filled.max() or NOTE.match(row[at]):
            return False
        if forms:
            return _form(row[at]) in forms[at] and (at > 0 or "9" in _form(row[at]))
        return bool(mostly_blank) and at == 0 and len(row[0]) <= 1.5 * longest

    return [is_data(grid.row(at)) for at in lone]


def _form(text: str) -> str:
    return re.sub(r"[^\W\d]+", "a", re.sub(r"\d+", "9", text))


def _columns(grid: Grid, header: list[str], body: Integers) -> dict[str, Texts]:
    width = max(column for column, cell in enumerate(header) if cell) + 1 if any(header) else 0
    for at in body[(grid.cells[body, width:] != "").any(axis=1)]:
        if any(NUMBER.fullmatch(cell) for cell in grid.cells[at, width:]):
            raise InputError(
                f"{grid.name}: row {at + 1} ({listing(grid.row(at))}) has more values than there "
                "are headers. Put quotes around a value that holds the separator."
            )
    labels = [re.sub(r"^Unnamed: \d+$", "", " ".join(cell.split())) for cell in header[:width]]
    if repeated := [label for label, n in Counter(labels).items() if label and n > 1]:
        raise InputError(
            f"{grid.name}: several columns are headed {listing(repeated)}. Rename them."
        )
    # A view where it can be one, since a copy would double a large table.
    rows = slice(body[0], body[-1] + 1) if body[-1] - body[0] + 1 == len(body) else body
    columns: dict[str, Texts] = {}
    for at, label in enumerate(labels[: grid.cells.shape[1]]):
        values = grid.cells[rows, at]
        if label or (values != "").any():
            columns[
                label or (f"(unnamed {chr(65 + at % 26) * (1 + at // 26)})" if columns else "")
            ] = values
    return columns


def _unpacked(columns: dict[str, Texts]) -> dict[str, Texts]:
    r"""Split a first column that packs several keys, as in 'sex,unit,geo\time'."""
    header = next(iter(columns), "")
    keys = header.split("\\")[0].split(",")
    if ("\\" not in header and (len(keys) < 2 or ", " in header)) or set(keys) & set(columns):
        return columns
    parts = [value.split(",") for value in columns[header]]
    if any(len(part) != len(keys) for part in parts):
        return columns
    rest = {name: values for name, values in columns.items() if name != header}
    return dict(zip(keys, np.array(parts, dtype=object).T, strict=True)) | rest


def _fill_down(name: str, columns: dict[str, Texts], log: ReadingLog) -> None:
    """A pivot table writes a label only on the first row of its block."""
    for header in list(columns)[:3]:
        written = columns[header] != ""
        starts = np.flatnonzero(written)
        unnamed = not header or header.startswith("(unnamed")
        if not (unnamed or role_of(header) in ("area", "period", "stratum")) or not written[0]:
            continue
        if len(starts) > 1 and np.diff(starts, append=len(written)).min() > 1:
            columns[header] = columns[header][starts][written.cumsum() - 1]
            log.note(f"{name}: each label in '{header}' also serves the blank rows below it.")

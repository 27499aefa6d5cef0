"""Find the table in a grid: under its titles, above its footnotes, and on the right sheet."""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from offtrend.errors import InputError, counted, listing, unknown
from offtrend.reading.grids import Grid, read_grids
from offtrend.reading.options import Account, ReadOptions
from offtrend.reading.vocabulary import role_of

_NUMBER = re.compile(r"[-+<≤]?[\d.,' \u00a0\u202f]*\d")
_NOTE = re.compile(
    r"(sources?|notes?|footnotes?|copyright)\b|[#*†©]|[\[(]\w+[\])] |.*: ", re.IGNORECASE
)

Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Table:
    """Cells as text, under unique headers, indexed by their row in the file."""

    name: str
    cells: pd.DataFrame
    separator: str | None = None

    def fail(self, message: str) -> InputError:
        return InputError(f"{self.name}: {message}")

    def find(self, header: str) -> str | None:
        """The column with this header, in any case."""
        alike = [column for column in self.cells if column.casefold() == header.casefold()]
        return header if header in alike else next(iter(alike), None)

    def column(self, header: str, flag: str) -> str:
        if (found := self.find(header)) is None:
            raise self.fail(f"{flag} names an {unknown('column', header, list(self.cells))}.")
        return found


def read_table(
    source: Path | pd.DataFrame, role: str, options: ReadOptions, account: Account
) -> Table:
    grid = choose_grid(read_grids(source, role, options, account), options.sheet, account)
    rows = [(number, row) for number, row in enumerate(grid.rows, start=1) if any(row)]
    if len(rows) < 2:
        raise InputError(f"{grid.name}: there is no table in this. It needs a header and rows.")
    at = 0 if grid.has_header else find_header(rows)
    header, body = rows[at][1], rows[at + 1 :]
    skipped = rows[:at]
    if not grid.has_header:
        body, notes = split_notes([row for row in body if row[1] != header])
        skipped += notes
    if not body:
        raise InputError(f"{grid.name}: no rows follow the header {listing(header)}.")
    if skipped:
        numbers = listing(number for number, _ in skipped)
        account.notes.append(
            f"{grid.name}: skipped {counted(len(skipped), 'row')} of titles or notes ({numbers})."
        )
    if grid.separator and all(len(row) == len(header) + 1 and row[-1] for _, row in body[:50]):
        header = ["", *header]  # R leaves out the header of its row names
    return Table(grid.name, _frame(grid.name, header, body), grid.separator)


def choose_grid(grids: list[Grid], sheet: str | None, account: Account) -> Grid:
    """The sheet that was named, or else the only one that holds a table of numbers."""
    if len(grids) == 1:
        return grids[0]
    by_name = {grid.sheet: grid for grid in grids}
    if sheet is not None:
        if sheet not in by_name:
            raise InputError(f"{grids[0].name}: {unknown('sheet', sheet, by_name)}.")
        return by_name[sheet]
    sizes = {
        name: sum(bool(_NUMBER.fullmatch(cell)) for row in grid.rows[:2000] for cell in row)
        for name, grid in by_name.items()
    }
    tables = [name for name, size in sizes.items() if size > max(sizes.values()) / 4]
    if len(tables) > 1:
        raise InputError(
            f"{grids[0].name}: the sheets {listing(tables)} all hold tables. Choose with --sheet."
        )
    chosen = by_name[tables[0]] if tables else max(grids, key=lambda grid: len(grid.rows))
    account.notes.append(f"{chosen.name}: read the sheet '{chosen.sheet}'.")
    return chosen


def find_header(rows: list[Row]) -> int:
    """The first row that spans the columns in use; the first of those may have no header."""
    sample = [row for _, row in rows[:500] if sum(map(bool, row)) > 1]
    use = Counter(column for row in sample for column, cell in enumerate(row) if cell)
    columns = sorted(column for column, times in use.items() if times > len(sample) / 2)
    spanning = []
    for at, (_, row) in enumerate(rows[:100]):
        filled = {column for column, cell in enumerate(row) if cell}
        short = len(row) == len(filled) == len(columns) - 1
        if filled.issuperset(columns[1:]) and (len(filled) > 1 or len(columns) < 3):
            spanning.append(at)
        elif short and len(filled) > 1 and not _NOTE.match(row[0]):
            below = rows[at + 1][1] if at + 1 < len(rows) else []
            spanning += [at] if _has_number(below) and not all(map(role_of, below[:2])) else []
    for at in spanning:
        row = rows[at][1]
        if _NOTE.match(row[0]) and sum(role_of(cell) is not None for cell in row) < 2:
            continue
        # A title can span the columns too, but then a better header follows it directly.
        below = rows[at + 1][1] if at + 1 in spanning else []
        if _known(below) < max(2, _known(row) + 1) or _has_number(below):
            return at
    return 0


def split_notes(rows: list[Row]) -> tuple[list[Row], list[Row]]:
    """Tell data from section headings and footnotes."""
    first_cells = Counter(row[0] for _, row in rows)
    numeric = sum(_has_number(row) for _, row in rows[:200]) > len(rows[:200]) / 2
    end = len(rows)
    while end:
        row = rows[end - 1][1]
        prose = _NOTE.match(row[0]) and sum(bool(_NUMBER.fullmatch(cell)) for cell in row) < 2
        wordy = numeric and not _has_number(row) and len(" ".join(row).split()) > len(row) + 2
        if sum(map(bool, row)) > 1 and not (first_cells[row[0]] == 1 and (prose or wordy)):
            break
        end -= 1
    data = [
        row for row in rows[:end] if len(row[1]) - row[1].count("") > 1 and row[1][0][:2] != "# "
    ]
    kept = {number for number, _ in data}
    return data, [row for row in rows if row[0] not in kept]


def _has_number(row: list[str]) -> bool:
    return any(_NUMBER.fullmatch(cell) for cell in row[1:])


def _known(row: list[str]) -> int:
    return sum(role_of(cell) is not None for cell in row)


def _frame(name: str, header: list[str], body: list[Row]) -> pd.DataFrame:
    width = max(column for column, cell in enumerate(header) if cell) + 1 if any(header) else 0
    for number, row in body:
        if len(row) > width and any(_NUMBER.fullmatch(cell) for cell in row[width:]):
            raise InputError(
                f"{name}: row {number} ({listing(row)}) has more values than there are headers. "
                "Put quotes around a value that holds the separator."
            )
    cells = pd.DataFrame(
        [(row + [""] * width)[:width] if len(row) != width else row for _, row in body],
        index=[number for number, _ in body],
        dtype=object,
    )
    labels = [re.sub(r"^Unnamed: \d+$", "", " ".join(cell.split())) for cell in header[:width]]
    filled = [column for column in range(width) if labels[column] or (cells[column] != "").any()]
    kept = [column for column in filled if labels[column] or column == filled[0]]
    repeated = [label for label, n in Counter(labels[c] for c in kept).items() if n > 1]
    if repeated:
        raise InputError(f"{name}: several columns are headed {listing(repeated)}. Rename them.")
    return cells[kept].set_axis([labels[column] for column in kept], axis=1)

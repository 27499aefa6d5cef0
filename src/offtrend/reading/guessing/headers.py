"""Find a table's header, which may lie under titles and take up to three rows."""

import re
from collections import Counter

from offtrend.reading.files.tables import join_header
from offtrend.reading.guessing import thresholds
from offtrend.reading.guessing.vocabulary import role_of
from offtrend.reading.labels import is_dated, is_period
from offtrend.reading.numbers import NUMBER, is_mark

NOTE = re.compile(
    r"(sources?|notes?|footnotes?|copyright|fonte|fuente|quelle|notas?)\b|[#*†©]|[\[(]\w+[\])] "
    r"|.*: ",
    re.IGNORECASE,
)


def read_header(rows: list[list[str]]) -> tuple[int, int, bool]:
    """Return the header's first and last row among a grid's top rows, and whether units follow."""
    at = find_header(rows)
    for upper in range(min(at or len(rows), thresholds.MOST_TITLES, len(rows) - 1) - 1):
        if _complete_each_other(rows[upper], rows[upper + 1], _columns_in_use(rows)):
            return upper, upper + 1, False
    for top in (at - 3, at - 2, at):
        if top >= 0 and top + 3 < len(rows) and _is_nested(*rows[top : top + 2]):
            folded = [*rows[:top], join_header(rows[top : top + 2]), *rows[top + 2 :]]
            if rows[top + 2][0] in ("", rows[top][0]) and _are_groups(folded, top, top + 1):
                return top, top + 2, False
    for upper in (at - 2, at - 1, at):
        if upper >= 0 and upper + 2 < len(rows) and _are_groups(rows, upper, at):
            return upper, upper + 1, False
    return at, at, _are_units(rows[at + 1 :])


def find_header(rows: list[list[str]]) -> int:
    """Return the index of the header: the first row, titles aside, to span the columns in use.

    The first of those columns may have no header.
    """
    columns = _columns_in_use(rows)
    spanning = []
    for at, row in enumerate(rows[: thresholds.LAST_HEADER_ROW]):
        filled = {column for column, cell in enumerate(row) if cell}
        short = len(row) == len(filled) == len(columns) - 1
        # Above a row of periods, several columns of labels may have no header.
        first = (
            3
            if sum(map(is_dated, row[: thresholds.LABELS_AND_DATES])) > 2 and _filled(row) > 3
            else 1
        )
        if filled.issuperset(columns[first:]) and (len(filled) > 1 or len(columns) < 3):
            spanning.append(at)
        elif short and len(filled) > 1 and not NOTE.match(row[0]):
            below = rows[at + 1] if at + 1 < len(rows) else []
            spanning += [at] if has_number(below) and not all(map(role_of, below[:2])) else []
    widest = max((len(row) for row in rows), default=0)
    for at in spanning:
        row, below = rows[at], rows[at + 1] if at + 1 in spanning else []
        if (
            NOTE.match(row[0])
            and _known(row) + sum(map(is_dated, row[1 : thresholds.LABELS_AND_DATES])) // 2 * 2 < 2
        ):
            continue
        # In a table that is mostly blank, a title can span the few columns that are not.
        if _filled(row) < _filled(below) / 2 and _filled(below) >= widest - 1:
            continue
        # A title can span the columns too, but then a better header follows it directly.
        data_next = at + 2 < len(rows) and has_number(rows[at + 2])
        if _known(below) < max(2 - data_next, _known(row) + 1 - data_next) or has_number(below):
            return at
    return 0


def has_number(row: list[str]) -> bool:
    return any(NUMBER.fullmatch(cell) for cell in row[1:])


def _columns_in_use(rows: list[list[str]]) -> list[int]:
    sample = [row for row in rows if _filled(row) > 1]
    use = Counter(column for row in sample for column, cell in enumerate(row) if cell)
    return sorted(column for column, times in use.items() if times > len(sample) / 2)


def _complete_each_other(upper: list[str], lower: list[str], columns: list[int]) -> bool:
    """Say whether one row heads the labels, and the next numbers the periods beside them."""
    above, below = ({at for at in columns if "".join(row[at : at + 1])} for row in (upper, lower))
    numbers = [lower[at] for at in sorted(below - above)]
    count_up = (
        len(numbers) > 2 and all(map(is_period, numbers)) and len(set(numbers)) == len(numbers)
    )
    has_labels = _known([upper[at] for at in above - below]) > 0 and _known(upper) > 1
    return (
        count_up and has_labels and len(above | below) == len(columns) and len(above) < len(below)
    )


def _is_nested(outer: list[str], inner: list[str]) -> bool:
    """Say whether the inner row repeats its labels under the outer's, as sexes do under years."""
    named = [cell for cell in inner[1:] if cell]
    return _filled(outer) > 1 and inner[0] in ("", outer[0]) and len(set(named)) < len(named)


def _are_groups(rows: list[list[str]], upper: int, spanning: int) -> bool:
    """Say whether one row names groups of columns, and the next the columns in each group."""
    width = max(len(rows[upper]), len(rows[upper + 1]))
    groups, members = (row + [""] * (width - len(row)) for row in rows[upper : upper + 2])
    named = [cell for cell in (groups if upper == spanning else members) if cell]
    if len(set(named)) == len(named) or _filled(groups) < 2:
        return False
    # Unless it spans the table, the lower row could be data, which would have its own label.
    if upper + 1 != spanning and members[0] not in ("", groups[0]):
        return False
    labels = join_header([groups, members])
    distinct = len(set(filter(None, labels))) == _filled(labels)
    # Every group has the same members, which the values in a row of data would not be.
    regular = len(set(members) - {""}) <= thresholds.REPEATED_MEMBERS * _filled(members)
    numeric = sum(bool(NUMBER.fullmatch(cell)) for cell in groups) > 1 and has_number(members)
    by_year = all(re.fullmatch(r"[12]\d{3}|\D*", cell) for cell in groups)
    return distinct and regular and (by_year or not numeric)


def _are_units(rows: list[list[str]]) -> bool:
    """Say whether the first row has words, such as 'persons', wherever the others have numbers."""
    if len(rows) < thresholds.LEAST_ROWS_FOR_UNITS:
        return False
    first, rest = rows[0], rows[1 : thresholds.FEW_ROWS]
    numeric = [
        first[column]
        for column in range(len(first))
        if sum(bool(NUMBER.fullmatch("".join(row[column : column + 1]))) for row in rest)
        > len(rest) / 2
    ]
    words = [cell for cell in numeric if cell and not is_mark(cell)]
    if not words or any(NUMBER.fullmatch(cell) for cell in first):
        return False
    return not first[0] or len(words) > 1 or first[0][0] in "#[("


def _filled(row: list[str]) -> int:
    return len(row) - row.count("")


def _known(row: list[str]) -> int:
    return sum(role_of(cell) is not None for cell in row)

"""Neighbours from an edge list, a matrix, or a GAL, GWT, INLA or GeoBUGS file."""

import re
from dataclasses import dataclass
from itertools import combinations, pairwise
from pathlib import Path

import numpy as np

from offtrend.core.advice import Remedy, refusal
from offtrend.errors import InputError, listing
from offtrend.reading.files.grids import WORKBOOKS, Grid
from offtrend.reading.files.parts import Source
from offtrend.reading.frames import Adjacency
from offtrend.reading.guessing.extents import data_rows
from offtrend.reading.guessing.files import main_grid
from offtrend.reading.guessing.headers import find_header
from offtrend.reading.guessing.text import read_text
from offtrend.reading.guessing.vocabulary import role_of
from offtrend.reading.log import ReadingLog
from offtrend.reading.numbers import to_number
from offtrend.reading.options import ReadOptions
from offtrend.reading.words import words_of

_ENDS = {"from", "to", "source", "target", "focal", "neighbour", "neighbor", "i", "j", "a", "b"}
_WEIGHTS = {"weight", "weights", "w", "adjacent"}


@dataclass(frozen=True)
class GraphFile:
    """Edges between labels. An edge list names no islands, so it is not `complete`.

    `may_be_positions` says that software writes row numbers in this form unless told otherwise.
    """

    name: str
    form: str
    labels: list[str]
    pairs: list[tuple[str, str]]
    complete: bool = True
    only_positions: bool = False
    may_be_positions: bool = False

    def fail(self, message: str, *remedies: Remedy) -> InputError:
        return refusal(f"{self.name}: {message}", *remedies)


def read_graph(source: Source | Adjacency, options: ReadOptions, log: ReadingLog) -> GraphFile:
    """Return the graph of neighbours in a file of any known form, or in a Python object."""
    if isinstance(source, Adjacency):
        labels = list(source.neighbours)
        pairs = [(area, other) for area in labels for other in source.neighbours[area]]
        # libpysal numbers the rows from 0 if it is given no identifiers.
        return GraphFile(
            "The graph", "given in Python", labels, pairs, may_be_positions="0" in labels
        )
    if isinstance(source, Path) and source.suffix.lower() not in (*WORKBOOKS, ".parquet", ".zip"):
        text = read_text(source, options.encoding)
        if re.search(r"\badj\s*=\s*c\s*\(", text):
            return _geobugs(source.name, text)
        header, _, body = text.strip().partition("\n")
        # The number of areas, alone or as in GeoDa's "0 49 map id". A layer may have any name.
        size = re.fullmatch(r"(\d+)|0\s+(\d+)((?:\s.*)?)", header.strip())
        by_name = source.suffix.lower() in (".gal", ".gwt", ".kwt")
        worded = size and (size[1] or re.search(r"[^\d\s.eE+-]", size[3]))
        if size and (by_name or (worded and not re.search("[,;]", body))):
            lines = [line.split() for line in body.splitlines() if line.strip()]
            triples = bool(lines) and all(len(line) == 3 for line in lines)
            if triples and (source.suffix.lower() in (".gwt", ".kwt") or "." in lines[0][2]):
                return _weights(source.name, lines, bool(size[1]))
            return _neighbour_lists(source, int(size[1] or size[2]), body.split(), bool(size[1]))
    grid = main_grid(source, "neighbours", options, log)
    return _matrix(grid) or _edge_list(grid)


def _weights(name: str, lines: list[list[str]], bare: bool) -> GraphFile:
    """Return the graph in a GWT file, which gives each pair with a distance that may be zero."""
    pairs = [(one, other) for one, other, _ in lines]
    labels = sorted({label for pair in pairs for label in pair})
    return GraphFile(name, "a GWT file", labels, pairs, complete=False, may_be_positions=bare)


def _neighbour_lists(path: Path, size: int, words: list[str], bare: bool) -> GraphFile:
    """Return the graph in a GAL or INLA file.

    Both give each area's label, then its number of neighbours, and then those neighbours.
    """
    labels, pairs, at = [], [], 0
    while at + 1 < len(words) and words[at + 1].isdecimal():
        label, end = words[at], at + 2 + int(words[at + 1])
        labels.append(label)
        pairs += [(label, other) for other in words[at + 2 : end]]
        at = end
    if at != len(words) or len(set(labels)) != size or not {b for _, b in pairs} <= set(labels):
        raise InputError(
            f"{path.name}: this should list {size:,} areas, each with its number of neighbours and "
            f"then those, but goes wrong near area {listing(labels[-1:]) or 1}. Export it again."
        )
    form = "a GAL file" if path.suffix.lower() == ".gal" else "an INLA graph"
    return GraphFile(path.name, form, labels, pairs, may_be_positions=bare)


def _geobugs(name: str, text: str) -> GraphFile:
    lists = {key: re.search(rf"\b{key}\s*=\s*c\s*\(([^)]*)\)", text) for key in ("num", "adj")}
    degree, adjacent = (
        [int(n) for n in re.findall(r"\d+", m[1])] if m else [] for m in lists.values()
    )
    if sum(degree) != len(adjacent) or not all(1 <= other <= len(degree) for other in adjacent):
        raise InputError(f"{name}: 'num' and 'adj' do not agree. Export the adjacency again.")
    labels = [str(position + 1) for position in range(len(degree))]
    pairs = list(zip(np.repeat(labels, degree).tolist(), map(str, adjacent), strict=True))
    return GraphFile(name, "a GeoBUGS adjacency", labels, pairs, only_positions=True)


def _matrix(grid: Grid) -> GraphFile | None:
    """Return the graph in a square matrix, with or without labels, or None for any other grid."""
    rows = [row for row in grid.rows if sum(map(bool, row)) > 1]
    width = max(map(len, rows), default=0)
    if width < 3 or not -1 <= len(rows) - width <= 1:
        return None
    rows = [[""] * (width - len(rows[0])) + rows[0], *rows[1:]]
    if any(len(row) != width for row in rows):
        return None
    cells = np.array(rows, dtype=object)
    words = {"": 0.0, "true": 1.0, "false": 0.0}
    value = {
        t: words.get(t.lower(), to_number(t.replace(",", "."), ".")) for t in set(cells.ravel())
    }
    values = np.array([[value[text] for text in row] for row in rows], dtype=float)
    # A square of numbers has labels if its first row holds text, or more than zeros and ones.
    labelled = len(rows) == width and not (values[0] <= 1).all()
    top, left = int(labelled or len(rows) > width), int(labelled or len(rows) < width)
    weights = values[top:, left:]
    if np.isnan(weights).any() or (weights < 0).any() or (weights.diagonal() > 1).any():
        return None
    if (weights > 0).sum() == weights.size - len(weights) and len(np.unique(weights)) > 3:
        raise InputError(
            f"{grid.name}: this looks like distances. Put 1 for neighbours and 0 for the rest."
        )
    names = list(cells[top:, 0] if left else cells[0] if top else [])
    unnamed = not names or all(re.fullmatch(r"[VX]\d+", name) for name in names)
    labels = [str(position + 1) for position in range(len(weights))] if unnamed else names
    across = list(cells[0, left:]) if top and sorted(cells[0, left:]) == sorted(labels) else labels
    pairs = [(labels[row], across[column]) for row, column in np.argwhere(weights)]
    return GraphFile(grid.name, "a matrix", labels, pairs, True, unnamed, may_be_positions=True)


def _is_nested(grid: Grid, used: np.ndarray) -> bool:
    return len(used) > 1 and bool(grid.cells[used[0]].all()) and not grid.cells[used[1], 0]


def _edge_list(grid: Grid) -> GraphFile:
    used = np.flatnonzero((grid.cells != "").any(axis=1))
    start = (
        0
        if grid.has_header or _is_nested(grid, used)
        else find_header([grid.row(at) for at in used[:500]])
    )
    rows = [grid.row(at) for at in data_rows(grid, used[start:])]
    if not rows:
        raise InputError(f"{grid.name}: this has no edges. Give two columns of area identifiers.")
    header, width = rows[0], max(map(len, rows))
    rows = [row + [""] * (width - len(row)) for row in rows]
    others = {cell for row in rows[1:] for cell in row}
    titled = any(
        role_of(cell) or _ENDS.intersection(words_of(cell)) or re.fullmatch(r"V\d", cell)
        for cell in header
    )
    has_header = grid.has_header or (titled and not others.intersection(filter(None, header)))
    columns = [
        c for c in range(width) if rows[0][c] or (not has_header and any(row[c] for row in rows))
    ]
    weight = next((c for c in columns if has_header and rows[0][c].lower() in _WEIGHTS), None)
    ends = [c for c in columns if c != weight]
    rows = rows[has_header:]
    if len(ends) > 3 - has_header:
        # The two ends are the pair of columns that share the most values.
        sets = {c: {row[c] for row in rows} for c in ends}
        _, *ends = max((len(sets[a] & sets[b]), a, b) for a, b in combinations(ends, 2))
        # The US Census writes an area only on the first row of its neighbours.
        for above, row in pairwise(rows):
            row[ends[0]] = row[ends[0]] or above[ends[0]]
    elif len(ends) == 3:
        weight = ends.pop()
    if len(ends) != 2:
        raise InputError(
            f"{grid.name}: this is neither a square matrix nor two columns of area identifiers. "
            "Give one of those, or a GAL, GWT, INLA or GeoBUGS file."
        )
    linked = [row for row in rows if weight is None or to_number(row[weight], ".") != 0]
    pairs = [(row[ends[0]], row[ends[1]]) for row in linked if row[ends[0]] and row[ends[1]]]
    labels = sorted({row[end] for row in rows for end in ends} - {""})
    return GraphFile(grid.name, "an edge list", labels, pairs, complete=False)

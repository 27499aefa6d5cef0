"""Neighbours from an edge list, a matrix, or a GAL, INLA or GeoBUGS file."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

from offtrend.errors import InputError, counted, listing
from offtrend.neighbours import Neighbours
from offtrend.reading import identifiers
from offtrend.reading.grids import WORKBOOKS, Grid, read_grids, read_text
from offtrend.reading.numbers import to_number
from offtrend.reading.options import Account, ReadOptions
from offtrend.reading.tables import choose_grid, find_header, split_notes
from offtrend.reading.vocabulary import role_of, words_of

_ENDS = {"from", "to", "source", "target", "focal", "neighbour", "neighbor", "i", "j", "a", "b"}
_WEIGHTS = {"weight", "weights", "w", "adjacent"}


@dataclass(frozen=True)
class GraphFile:
    """Edges between labels. An edge list names no islands, so it is not `complete`."""

    name: str
    form: str
    labels: list[str]
    pairs: list[tuple[str, str]]
    complete: bool = True
    only_positions: bool = False

    def fail(self, message: str) -> InputError:
        return InputError(f"{self.name}: {message}")


def read_graph(source: Path | pd.DataFrame, options: ReadOptions, account: Account) -> GraphFile:
    if isinstance(source, Path) and source.suffix.lower() not in (*WORKBOOKS, ".parquet"):
        text = read_text(source, options, Account())
        if re.search(r"\badj\s*=\s*c\s*\(", text):
            return _geobugs(source.name, text)
        header, _, body = text.strip().partition("\n")
        # The number of areas, alone or as in GeoDa's "0 49 map id".
        size = re.fullmatch(r"(\d+)|0 +(\d+)( +[^\d\s]\S*)+", header.strip())
        if size and not re.search("[,;]", body):
            return _neighbour_lists(source, int(size[1] or size[2]), body.split())
    grid = choose_grid(read_grids(source, "neighbours", options, account), None, account)
    return _matrix(grid) or _edge_list(grid)


def join_graph(graph: GraphFile, areas: Sequence[str], account: Account) -> Neighbours:
    """The graph over `areas`, which are in the order in which the table first lists them."""
    pairs = {} if graph.only_positions else identifiers.match(areas, graph.labels)
    if _is_positional(graph, areas, pairs):
        area_of = _by_position(graph, areas, account)
    else:
        area_of = {label: area for area, label in pairs.items()}
        _check_match(graph, areas, pairs, account)
    edges = [(area_of[a], area_of[b]) for a, b in graph.pairs if a in area_of and b in area_of]
    directed = {(a, b) for a, b in edges if a != b}
    one_way = sorted((a, b) for a, b in directed if (b, a) not in directed)
    if 0 < len(one_way) < len(directed):
        account.warnings.append(
            f"{graph.name}: {counted(len(one_way), 'edge')} ran one way only, such as "
            f"{one_way[0][0]} to {one_way[0][1]}, and now run both ways."
        )
    neighbours = Neighbours.from_pairs(areas, edges)
    if not len(neighbours.edges):
        raise graph.fail("this joins none of the table's areas. Correct it, or run without it.")
    account.notes.append(
        f"{graph.name}: {graph.form}, with {counted(len(neighbours.edges), 'edge')}."
    )
    return neighbours


def _numbered_from(labels: Sequence[str]) -> int | None:
    present = set(labels)
    return next(
        (at for at in (0, 1) if present == set(map(str, range(at, at + len(present))))), None
    )


def _is_positional(graph: GraphFile, areas: Sequence[str], pairs: dict[str, str]) -> bool:
    if graph.only_positions:
        return True
    if not graph.complete or len(pairs) == len(areas):
        return False
    same_size = len(graph.labels) == len(areas)
    if _numbered_from(graph.labels) is not None:
        return same_size or len(pairs) < len(areas) / 2
    # R keeps a dropped area's gap in its row names, where the table may have been renumbered.
    return same_size and _numbered_from(areas) is not None and all(map(str.isdecimal, graph.labels))


def _by_position(graph: GraphFile, areas: Sequence[str], account: Account) -> dict[str, str]:
    if len(graph.labels) != len(areas):
        raise graph.fail(
            f"this knows its {len(graph.labels):,} areas only by position, and the table has "
            f"{len(areas):,}. Give an edge list of identifiers, or a map."
        )
    order = "the order in which the table first lists them"
    if _numbered_from(areas) is not None:
        areas, order = sorted(areas, key=int), "the order of their numbers"
    account.warnings.append(
        f"{graph.name} has positions and no identifiers. They were matched to the areas in "
        f"{order} ({listing(areas, 3)}). Check that this is its order."
    )
    return dict(zip(sorted(graph.labels, key=int), areas, strict=True))


def _check_match(
    graph: GraphFile, areas: Sequence[str], pairs: dict[str, str], account: Account
) -> None:
    lacking = [area for area in areas if area not in pairs]
    extra = sorted(set(graph.labels) - set(pairs.values()), key=identifiers.natural_order)
    if len(pairs) < min(len(areas), len(graph.labels)) / 2:
        raise graph.fail(
            f"its identifiers ({listing(extra, 4)}) are not the table's ({listing(lacking, 4)}). "
            "Use the same in both."
        )
    if (_numbered_from(areas), extra) in ((1, ["0"]), (0, [str(len(areas))])):
        raise graph.fail(
            "one of this and the table numbers areas from 0, the other from 1. Make them agree."
        )
    identifiers.note_loose_matches(pairs, graph.name, account)
    if extra:
        account.warnings.append(
            f"In {graph.name} but not in the table, so left out: {listing(extra)}."
        )
    if lacking and (graph.complete or extra):
        account.warnings.append(
            f"In the table but not in {graph.name}, so given no neighbours: {listing(lacking)}."
        )
    elif lacking:
        account.warnings.append(
            f"{graph.name} gives no neighbours to {listing(lacking)}. Check that each is an "
            "island, and not a total."
        )


def _neighbour_lists(path: Path, size: int, words: list[str]) -> GraphFile:
    """GAL and INLA files both give each area's label, its number of neighbours, and those."""
    labels, pairs, at = [], [], 0
    while at + 1 < len(words) and words[at + 1].isdigit():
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
    return GraphFile(path.name, form, labels, pairs)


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
    """The grid as a square matrix, with or without labels, or None if it is not one."""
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
    return GraphFile(grid.name, "a matrix", labels, pairs, only_positions=unnamed)


def _edge_list(grid: Grid) -> GraphFile:
    numbered = [(number, row) for number, row in enumerate(grid.rows) if any(row)]
    start = find_header(numbered) if numbered and not grid.has_header else 0
    rows = [row for _, row in split_notes(numbered[start:])[0]]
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
    if len(ends) > 2 and has_header:
        # The two ends are the pair of columns that share the most values.
        sets = {c: {row[c] for row in rows} for c in ends}
        _, *ends = max((len(sets[a] & sets[b]), a, b) for a, b in combinations(ends, 2))
    elif len(ends) == 3:
        weight = ends.pop()
    if len(ends) != 2:
        raise InputError(
            f"{grid.name}: this is neither a square matrix nor two columns of area identifiers. "
            "Give one of those, or a GAL, INLA or GeoBUGS file."
        )
    linked = [row for row in rows if weight is None or to_number(row[weight], ".") != 0]
    pairs = [(row[ends[0]], row[ends[1]]) for row in linked if row[ends[0]] and row[ends[1]]]
    labels = sorted({row[end] for row in rows for end in ends} - {""})
    return GraphFile(grid.name, "an edge list", labels, pairs, complete=False)

"""Decide whether a graph file's labels are the areas' codes or positions in some order."""

from collections.abc import Sequence

from offtrend.core.advice import Remedy
from offtrend.core.neighbours import Neighbours
from offtrend.errors import counted, listing
from offtrend.reading import identifiers
from offtrend.reading.log import ReadingLog
from offtrend.reading.places.graphs import GraphFile

_MEANINGS = {
    "codes": "the areas' codes",
    "table-order": "positions in the order in which the table first lists the areas",
    "map-order": "positions in the order of the map's rows",
    "numbers": "positions in the order of the areas' numbers",
}
# The share of its edges that a graph of a map's areas can be expected to have in common with it.
_FITS = 0.5


def join_graph(
    graph: GraphFile,
    areas: Sequence[str],
    map_order: Sequence[str],
    on_map: Neighbours | None,
    choice: str | None,
    log: ReadingLog,
) -> tuple[Neighbours, bool]:
    """Return the graph over `areas`, and whether nothing but row order joins it to them.

    The `areas` are in the order in which the table first lists them.
    """
    pairs = identifiers.match(areas, graph.labels)
    orders = {"table-order": areas, "map-order": map_order}
    if _numbered_from(areas) is not None:
        orders["numbers"] = sorted(areas, key=int)
    readings = {name: found for name, x in orders.items() if (found := _by_position(graph, x))}
    readings["codes"] = {label: area for area, label in pairs.items()}
    if choice is not None and choice not in readings:
        raise graph.fail(
            f"its {len(graph.labels):,} labels are not {_MEANINGS[choice]}, of which there are "
            f"{len(orders[choice]):,}."
        )
    fits = {name: _fit(graph, found, on_map) for name, found in readings.items()} if on_map else {}
    chosen = choice or _choose(graph, areas, pairs, readings, fits)
    others: list[Remedy] = [
        {"neighbour_ids": name}
        for name, found in readings.items()
        if name != "numbers" and found != readings[chosen] and len(found) >= len(graph.labels) / 2
    ]
    if chosen == "codes":
        _check_match(graph, areas, pairs, others, log)
    if choice is None:
        _log_choice(graph, chosen, readings, fits.get(chosen), others, log)
    neighbours = _edges(graph, readings[chosen], areas, log)
    if fits and fits[chosen] < _FITS / 2:
        log.warn(
            f"{graph.name}: only {fits[chosen]:.0%} of its edges join areas that touch on the map. "
            "Check that it is for these areas."
        )
    by_position = chosen != "codes" or _numbered_from(areas) is not None
    return neighbours, by_position and fits.get(chosen, 0) < _FITS


def _numbered_from(labels: Sequence[str]) -> int | None:
    present = set(labels)
    return next(
        (at for at in (0, 1) if present == set(map(str, range(at, at + len(present))))), None
    )


def _by_position(graph: GraphFile, order: Sequence[str]) -> dict[str, str] | None:
    """Return the area of each label, taken as a position in `order`, or None if it cannot be."""
    if not graph.labels or not all(map(str.isdecimal, graph.labels)):
        return None
    numbers = sorted(graph.labels, key=int)
    first = min(int(numbers[0]), 1)
    # R keeps a dropped area's gap in its row names.
    if len(numbers) == len(order) and int(numbers[-1]) <= 1.25 * len(order) + 1:
        return dict(zip(numbers, order, strict=True))
    if not graph.complete and len(order) / 2 < int(numbers[-1]) - first < len(order):
        return {label: order[int(label) - first] for label in numbers}
    return None


def _fit(graph: GraphFile, area_of: dict[str, str], on_map: Neighbours | None) -> float:
    """Return the edges that the graph and the map share, over those of whichever has fewer."""
    assert on_map is not None
    mapped = {frozenset(pair) for pair in on_map.pairs()}
    edges = {frozenset((area_of.get(a), area_of.get(b))) for a, b in graph.pairs if a != b}
    return len(edges & mapped) / max(min(len(edges), len(mapped)), 1)


def _choose(
    graph: GraphFile,
    areas: Sequence[str],
    pairs: dict[str, str],
    readings: dict[str, dict[str, str]],
    fits: dict[str, float],
) -> str:
    """Return the meaning of the graph's labels: the usual one, unless the map favours another."""
    positional = graph.only_positions
    if graph.complete and len(pairs) < len(areas) and not positional:
        same_size = len(graph.labels) == len(areas)
        if _numbered_from(graph.labels) is not None:
            positional = same_size or len(pairs) < len(areas) / 2
        else:
            positional = "numbers" in readings
    usual = "codes" if not positional else "numbers" if "numbers" in readings else "table-order"
    best = max(fits, key=lambda name: fits[name], default=None)
    if best and fits[best] > max(_FITS, fits.get(usual, 0) + 0.15):
        return best
    if usual not in readings:
        raise graph.fail(
            f"this knows its {len(graph.labels):,} areas only by position, and the table has "
            f"{len(areas):,}. Give an edge list of identifiers, or the map that it was made from.",
            *([{"neighbour_ids": "map-order"}] if "map-order" in readings else []),
        )
    return usual


def _log_choice(
    graph: GraphFile,
    chosen: str,
    readings: dict[str, dict[str, str]],
    fit: float | None,
    others: list[Remedy],
    log: ReadingLog,
) -> None:
    if chosen == "codes" and len(readings) == 1:
        return
    first = listing((readings[chosen][x] for x in sorted(readings[chosen], key=int)), 3)
    text = f"{graph.name}: its numbers are taken as {_MEANINGS[chosen]} ({first})"
    if fit is not None and fit >= _FITS:
        text += f", since {fit:.0%} of its edges then join areas that touch on the map."
        if chosen == "codes":
            log.note(text)
        else:
            log.warn(text)
    elif chosen != "codes":
        log.warn(f"{text}. Check that this is its order.", *others)
    elif others or graph.may_be_positions:
        log.warn(
            f"{text}, but they may be positions in the map that it was made from. Give that "
            "map to check.",
            *others,
        )
    else:
        log.note(f"{text}.")


def _check_match(
    graph: GraphFile,
    areas: Sequence[str],
    pairs: dict[str, str],
    others: list[Remedy],
    log: ReadingLog,
) -> None:
    lacking = [area for area in areas if area not in pairs]
    extra = sorted(set(graph.labels) - set(pairs.values()), key=identifiers.natural_order)
    if len(pairs) < min(len(areas), len(graph.labels)) / 2:
        raise graph.fail(
            f"its identifiers ({listing(extra, 4)}) are not the table's ({listing(lacking, 4)}). "
            "Use the same in both.",
            *others,
        )
    if (_numbered_from(areas), extra) in ((1, ["0"]), (0, [str(len(areas))])):
        raise graph.fail(
            "one of this and the table numbers areas from 0, the other from 1.", *others
        )
    identifiers.note_loose_matches(pairs, graph.name, log)
    if extra:
        log.warn(f"{graph.name}: these are not in the table, so are left out: {listing(extra)}.")
    if lacking and (graph.complete or extra):
        log.warn(
            f"In the table but not in {graph.name}, so given no neighbours: {listing(lacking)}."
        )
    elif lacking:
        log.warn(
            f"{graph.name} gives no neighbours to {listing(lacking)}. Check that each is an "
            "island, and not a total."
        )


def _edges(
    graph: GraphFile, area_of: dict[str, str], areas: Sequence[str], log: ReadingLog
) -> Neighbours:
    wanted = set(areas)
    edges = [(area_of.get(a, ""), area_of.get(b, "")) for a, b in graph.pairs]
    directed = {(a, b) for a, b in edges if a != b and a in wanted and b in wanted}
    one_way = sorted((a, b) for a, b in directed if (b, a) not in directed)
    if 0 < len(one_way) < len(directed):
        log.warn(
            f"{graph.name}: {counted(len(one_way), 'edge')} ran one way only, such as "
            f"{one_way[0][0]} to {one_way[0][1]}, and now run both ways."
        )
    if not directed:
        raise graph.fail("this joins none of the table's areas. Correct it, or run without it.")
    neighbours = Neighbours.from_pairs(areas, directed)
    log.note(f"{graph.name}: {graph.form}, with {counted(len(neighbours.edges), 'edge')}.")
    return neighbours

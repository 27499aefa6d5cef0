"""Take the tables and graphs of other libraries by their interfaces, without importing them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from offtrend.errors import InputError


class ArrowTable(Protocol):
    """A table that follows Arrow's PyCapsule interface, as those of Polars and PyArrow do."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


class LazyTable(Protocol):
    """A query that gives a table, such as a Polars LazyFrame."""

    def collect(self) -> Any: ...


class Graph(Protocol):
    """A `Graph` or `W` of libpysal, or a graph of networkx."""

    @property
    def neighbors(self) -> Any: ...


@dataclass(frozen=True)
class Adjacency:
    """Each area's neighbours, by their identifiers as text. An island has an empty list."""

    neighbours: Mapping[str, list[str]]


def as_pandas(value: Any) -> Any:
    """Return a Polars or Arrow table as a DataFrame of pandas, and anything else as it is."""
    if type(value).__name__ == "LazyFrame":
        value = value.collect()
    if not hasattr(value, "__arrow_c_stream__") or hasattr(value, "iloc"):
        return value
    import pyarrow

    try:
        table = pyarrow.chunked_array(value)
    except pyarrow.ArrowInvalid as error:
        raise InputError(
            f"A column has a type that Arrow lacks, such as Int128. Cast it to another ({error})."
        ) from error
    if not pyarrow.types.is_struct(table.type):  # one column, and no table
        return table.to_pylist()
    return pyarrow.Table.from_struct_array(table).to_pandas(integer_object_nulls=True)


def as_adjacency(graph: Any) -> Adjacency | None:
    """Return the neighbours in a graph of libpysal or networkx, or None if this is neither."""
    if hasattr(graph, "iloc"):  # a DataFrame has an attribute for each column
        return None
    if isinstance(getattr(graph, "adj", None), Mapping):
        lists = {
            node: [other for other, edge in others.items() if edge.get("weight", 1)]
            for node, others in graph.adj.items()
        }
    elif isinstance(getattr(graph, "neighbors", None), Mapping):
        weights = graph.weights
        lists = {
            node: [other for other, weight in zip(others, weights[node], strict=True) if weight]
            for node, others in graph.neighbors.items()
        }
    else:
        return None
    return Adjacency({_text(node): list(map(_text, others)) for node, others in lists.items()})


def _text(identifier: object) -> str:
    is_whole = isinstance(identifier, float) and identifier.is_integer()
    return f"{identifier:.0f}" if is_whole else str(identifier).strip()

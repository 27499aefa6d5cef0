"""A map and a file of neighbours, either or both or neither, joined to a table's areas."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self, TypeAlias

import geopandas as gpd
import pandas as pd

from offtrend.geography.shapes import touching
from offtrend.neighbours import Neighbours
from offtrend.reading import identifiers
from offtrend.reading.graphs import GraphFile, join_graph, read_graph
from offtrend.reading.maps import MapFile, join_map, open_map
from offtrend.reading.options import Account, ReadOptions

Source: TypeAlias = Path | pd.DataFrame


@dataclass(frozen=True)
class Geography:
    area_map: MapFile | None
    graph: GraphFile | None

    @classmethod
    def open(
        cls,
        area_map: Source | None,
        neighbours: Source | None,
        options: ReadOptions,
        account: Account,
    ) -> Self:
        return cls(
            None if area_map is None else open_map(area_map, options, account),
            None if neighbours is None else read_graph(neighbours, options, account),
        )

    def matches(self, areas: set[str]) -> int:
        """How many of these identifiers it knows."""
        on_map = self.area_map.best_match(areas) if self.area_map else 0
        return max(on_map, len(identifiers.match(areas, self._graph_labels)))

    def recognise(self, areas: Sequence[str], account: Account) -> tuple[dict[str, str], set[str]]:
        """The areas whose leading zeros it can restore, and those that it knows, as restored."""
        sources = {self.graph.name: self._graph_labels} if self.graph else {}
        if self.area_map:
            sources[self.area_map.name] = list(
                self.area_map.columns[self.area_map.find_id_column(areas)]
            )
        restored: dict[str, str] = {}
        known: set[str] = set()
        for name, labels in sources.items():
            pairs = identifiers.match(areas, labels)
            known |= pairs.keys()
            restored |= identifiers.restore_zeros(
                {a: b for a, b in pairs.items() if a not in restored}, name, account
            )
        return restored, {restored.get(area, area) for area in known}

    def own_areas(self) -> list[str]:
        """Its identifiers, for when there is no table."""
        if self.area_map:
            labels = self.area_map.columns[self.area_map.own_id_column()]
            return [label for label in pd.unique(labels) if label]
        return self.graph.labels if self.graph else []

    def join(
        self, listed: Sequence[str], account: Account
    ) -> tuple[Neighbours, gpd.GeoSeries | None, dict[str, str]]:
        """The graph, shapes and names, sorted by area. `listed` is in the table's own order."""
        areas = sorted(listed, key=identifiers.natural_order)
        shapes = None
        names: dict[str, str] = {}
        if self.area_map:
            shapes, names = join_map(
                self.area_map, self.area_map.find_id_column(areas), areas, account
            )
        if self.graph:
            neighbours = join_graph(self.graph, listed, account).select(areas)
        elif shapes is not None:
            neighbours = touching(shapes)
            account.notes.append(
                f"Areas that touch are neighbours, which gives {len(neighbours.edges):,} edges."
            )
        else:
            account.warnings.append(
                "There is no map and no list of neighbours, so no spatial term is used."
            )
            return Neighbours.from_pairs(areas), None, {}
        account.notes += neighbours.describe()
        if len(neighbours.islands) > len(areas) / 2:
            account.warnings.append(
                "Most areas have no neighbour. If the polygons do not meet, give --neighbours."
            )
        return neighbours, shapes, names

    @property
    def _graph_labels(self) -> list[str]:
        return [] if self.graph is None or self.graph.only_positions else self.graph.labels

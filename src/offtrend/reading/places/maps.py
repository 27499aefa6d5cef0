"""Join a map to the table's areas by identifier."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import permutations
from pathlib import Path

import geopandas as gpd
import pandas as pd

from offtrend.core.advice import refusal
from offtrend.core.geometry.shapes import one_shape_each
from offtrend.errors import InputError, listing, unknown
from offtrend.reading import identifiers
from offtrend.reading.execution.selection import leave_out
from offtrend.reading.files.grids import WORKBOOKS
from offtrend.reading.files.parts import Source
from offtrend.reading.files.text import check_file
from offtrend.reading.guessing.vocabulary import is_large_area, is_name, role_of
from offtrend.reading.labels import is_dated
from offtrend.reading.log import ReadingLog
from offtrend.reading.options import ReadOptions
from offtrend.reading.places.boundaries import as_identifiers, read_map
from offtrend.reading.places.coordinates import read_geo, read_points

_TABLES = (*WORKBOOKS, ".csv", ".tsv", ".txt")


@dataclass(frozen=True)
class MapFile:
    name: str
    shapes: gpd.GeoDataFrame
    id_column: str | None
    lookup: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def columns(self) -> dict[str, pd.Series]:
        """Return the columns that might identify areas, as text."""
        table = self.shapes.select_dtypes(exclude="geometry")
        # A map may carry a column of data for each period.
        columns = {
            str(header): as_identifiers(values)
            for header, values in table.items()
            if self.id_column or not is_dated(str(header))
        }
        if self.id_column is None:
            # A county's name identifies it only beside its state's.
            labels = [header for header in columns if role_of(header) == "area"][:12]
            keys = [[header] for header in columns] + [
                [small, large]
                for small, large in permutations(labels, 2)
                if is_large_area(large) and not columns[small].is_unique
            ]
        else:
            keys = [[self.id_column] if self.id_column in columns else self.id_column.split("+")]
            for header in (header for header in keys[0] if header not in columns):
                raise InputError(
                    f"{self.name}: --map-id names an {unknown('column', header, columns)}."
                )
        joined = {
            "+".join(key): columns[key[0]].str.cat([columns[x] for x in key[1:]], ", ")
            if key[1:]
            else columns[key[0]]
            for key in keys
        }
        if not self.lookup:
            return joined
        return {
            header: ids.replace(identifiers.recoded(ids, self.lookup))
            for header, ids in joined.items()
        }

    def find_id_column(self, areas: Sequence[str]) -> str:
        """Return the map's column that matches the most areas. Too few matches are refused."""
        matches = {
            header: identifiers.match(areas, ids.tolist()) for header, ids in self.columns.items()
        }
        best = max(map(len, matches.values()), default=0)
        if best < max(1, min(len(areas), len(self.shapes)) / 2):
            samples = listing(
                f"{header} (such as {ids.iloc[0]})"
                for header, ids in self.columns.items()
                if "+" not in header
            )
            raise InputError(
                f"{self.name}: no column holds the table's areas ({listing(areas, 3)}); at best "
                f"{best:,} match. It has {samples or 'no columns'}. "
                "Use the same identifiers in both, or give a --lookup from one to the other."
            )
        tied = [header for header, pairs in matches.items() if len(pairs) == best]
        joins = {
            tuple(self.columns[h].map({t: o for o, t in matches[h].items()}).fillna(""))
            for h in tied
        }
        if len(joins) > 1:
            raise refusal(
                f"{self.name}: the columns {listing(tied)} match the table's areas equally well "
                "but in different ways. Choose with --map-id.",
                *({"map_id": header} for header in tied),
            )
        # Of those, the plain column whose identifiers have kept their leading zeros.
        return max(tied, key=lambda x: ("+" not in x, sum(map(len, matches[x].values()))))

    def own_id_column(self) -> str:
        """Return the likeliest identifier, where there is no table to match."""
        unique = [header for header, ids in self.columns.items() if ids.is_unique or self.id_column]
        if not unique:
            raise InputError(f"{self.name}: no column identifies the areas. Choose with --map-id.")
        return max(
            unique,
            key=lambda h: (
                not is_name(h),
                h in self.shapes and not pd.api.types.is_numeric_dtype(self.shapes[h]),
                role_of(h) == "area",
            ),
        )


def open_map(source: Source, options: ReadOptions, log: ReadingLog) -> MapFile:
    if isinstance(source, Path):
        if not source.is_dir():
            check_file(source)
        if source.suffix.lower() == ".geo":
            return MapFile(source.name, read_geo(source, options, log), None)
        if source.suffix.lower() in _TABLES:
            return MapFile(source.name, read_points(source, options, log), options.map_id)
        return MapFile(source.name, read_map(source, options.map_layer), options.map_id)
    if not isinstance(source, gpd.GeoDataFrame):
        return MapFile("The map", read_points(source, options, log), options.map_id)
    labelled = source.index.name or not pd.api.types.is_integer_dtype(source.index)
    keep = labelled and source.index.name not in source.columns
    return MapFile("The map", source.reset_index(drop=not keep), options.map_id)


def join_map(
    area_map: MapFile, column: str, areas: Sequence[str], log: ReadingLog
) -> tuple[gpd.GeoSeries, dict[str, str]]:
    """Return each area's shape or point, or None, and the names that the map gives."""
    labels = area_map.columns[column]
    pairs = identifiers.match(areas, labels)
    area_of = {label: area for area, label in pairs.items()}
    log.note(
        f"{area_map.name}: joined by '{column}', which matches "
        f"{len(pairs):,} of {len(areas):,} areas."
    )
    identifiers.note_loose_matches(pairs, area_map.name, log)

    used = area_map.shapes[labels.isin(area_of)].set_axis(labels[labels.isin(area_of)].map(area_of))
    used = used[~(used.geometry.isna() | used.geometry.is_empty)]
    if extra := sorted(set(labels) - set(area_of) - {""}, key=identifiers.natural_order):
        log.warn(f"On the map but not in the table, so left out: {listing(extra)}.")
    if lacking := [area for area in areas if area not in used.index]:
        log.warn(
            f"In the table but not on the map: {listing(lacking)}. Each is analysed as an "
            "area with no neighbours, so leave out any that is a total.",
            *([leave_out("area", lacking)] if len(areas) - len(lacking) >= 3 else []),
        )
    outlines = used.geometry
    if are_points := (outlines.geom_type == "Point").all():
        # A long table repeats each area's point, and areas that a lookup joins have several.
        repeats = outlines.index.duplicated()
        moved = outlines.to_wkb().groupby(level=0).nunique() > 1
        if several := sorted(set(moved.index[moved]) - set(area_map.lookup.values())):
            log.warn(f"These areas have several points, and the first is used: {listing(several)}.")
        outlines = outlines[~repeats]
    shapes, notes = one_shape_each(outlines)
    log.notes += notes
    if (
        not are_points
        and not shapes.geom_type.isin(["Polygon", "MultiPolygon", "GeometryCollection"]).all()
    ):
        raise InputError(
            f"{area_map.name}: this must hold polygons alone, or one point for each area."
        )

    headers = [header for header in used if header != column and is_name(str(header))]
    names = max(
        (as_identifiers(used[header]) for header in headers), key=pd.Series.nunique, default=None
    )
    distinct = names is not None and names.nunique() > len(shapes) / 2
    return shapes.reindex(areas), names.to_dict() if names is not None and distinct else {}

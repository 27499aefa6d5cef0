"""What `offtrend.detect` returns."""

import importlib.util
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from offtrend.core.detection import Detection
from offtrend.core.types import PathLike
from offtrend.errors import InputError, listing
from offtrend.output.contents import Contents
from offtrend.output.geopackage import area_layers, with_shapes
from offtrend.output.run_folder import RESULT_FILES, result_tables, run_record
from offtrend.reading.log import ReadingLog
from offtrend.report import findings, long_run
from offtrend.report.events import event_rows
from offtrend.report.page import notebook_summary, report_page

if TYPE_CHECKING:
    import xarray as xr
    from geopandas import GeoDataFrame
    from matplotlib.figure import Figure


class Result:
    """The findings of one run. `offtrend.detect` makes it, and docs/outputs.md has its columns.

    Attributes:
        method: The name of the method that ran.
        notes: How the input was understood, in sentences.
        warnings: What might make the findings wrong, each with any remedies.

    Examples:
        >>> result = offtrend.detect("demo/counts.csv", map="demo/map.geojson")
        >>> list(result.areas.columns[:4])
        ['area', 'flagged', 'score', 'probability']
        >>> len(result.cells), result.episodes is None, result.warnings
        (960, False, [])
    """

    def __init__(
        self,
        found: Detection,
        notes: Sequence[str],
        inputs: Mapping[str, Any],
        fits: Mapping[str, "xr.DataTree"] | None,
        reading: ReadingLog | None = None,
    ) -> None:
        self._reading = reading
        self._found, self._inputs, self._fits = found, inputs, fits
        self.method: str = found.method
        self.notes: list[str] = list(notes)
        self.warnings: list[str] = list(found.warnings)

    @cached_property
    def areas(self) -> pd.DataFrame:
        """Return a row for each area, with its flag, score, long-run change and risk."""
        return self._found.areas

    @cached_property
    def cells(self) -> pd.DataFrame:
        """Return a row for each area and period, with its count, baseline and flag."""
        return self._found.cells

    @property
    def episodes(self) -> pd.DataFrame | None:
        """Return a row for each run of unusual periods in a flagged area.

        It is None if the method gives no episodes.
        """
        return self._found.episodes

    @property
    def events(self) -> pd.DataFrame | None:
        """Return a row for each group of neighbouring episodes that overlap in time.

        The strongest comes first. It is None if the method gives no episodes.
        """
        return self._found.events

    def summary(self, rows: int = 10) -> str:
        """Return the findings in a few sentences, with the leading events and areas.

        Args:
            rows: The most areas to list for each kind of finding.

        Returns:
            The text that `offtrend detect` prints.

        Examples:
            >>> "of 80 areas are flagged" in result.summary(rows=3)
            True
        """
        parts = [" ".join(findings.headline(self._found))]
        for text, table in findings.sections(self._found, rows):
            shown = "" if table is None else table.to_string(index=False, justify="right")
            parts.append("\n".join(filter(None, [text, shown])))
        if events := event_rows(self._found, min(rows, 3)):
            lines = (f"  {event['event']}. {event['text']}" for event in events)
            parts.insert(1, "\n".join(["The strongest events:", *lines]))
        return "\n\n".join(parts)

    def save(self, folder: PathLike, report: bool = True) -> None:
        """Write what `offtrend detect` writes. An earlier run's files go only if all goes well.

        Args:
            folder: Where to write. It is made if need be.
            report: Whether to write report.html.

        Raises:
            InputError: If the folder cannot be written to, or has others' files of the same names.

        Examples:
            >>> result.save("demo/results", report=False)
            >>> sorted(file.stem for file in Path("demo/results").iterdir())
            ['areas', 'cells', 'episodes', 'events', 'plan', 'plotting', 'results', 'run']
        """
        Contents(
            RESULT_FILES,
            self._tables,
            self._record,
            self._layers(),
            self._arrays(),
            self._page,
            self._plan,
        ).write(Path(folder), report)

    def to_geodataframe(self) -> "GeoDataFrame":
        """Return the table of areas with their shapes.

        Returns:
            A GeoDataFrame with a row for each area. The shapes are the map's polygons or points,
            in its own coordinate system, and an area that is not on the map has none. Write
            `["area"]` for the identifiers, since a GeoDataFrame's `.area` is each shape's size.

        Raises:
            InputError: If the analysis was given no map.

        Examples:
            >>> result.to_geodataframe().plot("long_run_change")
            <Axes: ...>
        """
        return with_shapes(self.areas, self._found.panel)

    def plot_area(self, area: str) -> "Figure":
        """Plot an area's counts against the common trend's band, and mark the unusual periods.

        Args:
            area: The area's identifier, as in the `area` column.

        Returns:
            A Matplotlib figure.

        Examples:
            >>> result.plot_area("A07").savefig("A07.png")
        """
        from offtrend.report.figures.detection import area_series

        areas = self._found.panel.areas
        if str(area) not in areas:
            raise InputError(f"There is no area '{area}'. The areas are {listing(areas)}.")
        return area_series(self._found, areas.index(str(area)))

    def plot_map(self) -> "Figure":
        """Map the flagged and diverging areas, beside overall risk and long-run change.

        Returns:
            A Matplotlib figure. The risk needs a denominator, and the change the method joint.

        Raises:
            InputError: If `detect` was given no map.

        Examples:
            >>> result.plot_map().savefig("map.png")
        """
        from offtrend.report.figures.detection import flags_and_risk

        if self._found.panel.geometry is None:
            raise InputError("There is no map to draw on. Give detect one.")
        return flags_and_risk(self._found)

    def plot_trend(self) -> "Figure":
        """Plot the common trend, as a ratio to its average.

        Returns:
            A Matplotlib figure.

        Examples:
            >>> result.plot_trend().savefig("trend.png")
        """
        from offtrend.report.figures.detection import trend_line

        return trend_line(self._found)

    def to_arviz(self, model: str | None = None) -> Any:
        """Return a fit's draws, in the form that ArviZ takes.

        Args:
            model: Which of the method's fits to return. The default is the first.

        Returns:
            An xarray DataTree, or an InferenceData if ArviZ 0.x is installed.

        Raises:
            InputError: If the method draws no samples, or has no such fit.

        Examples:
            >>> brief = {"stan": {"engine": "embedded", "chains": 2}}
            >>> fitted = offtrend.detect(
            ...     "demo/counts.csv", method="baystdetect", periods="..2016", settings=brief
            ... )
            >>> fitted.to_arviz("common")["posterior"]["trend"].dims
            ('chain', 'draw', 'period')
        """
        if self._fits is None:
            raise InputError("Draws are not saved, so a loaded result has nothing for ArviZ.")
        if not self._fits:
            raise InputError(f"{self.method} draws no samples, so it has nothing for ArviZ.")
        if model == "flex-choice-bounded" and "flex-choice-recentred" in self._fits:
            # This was the name of the default second stage, whose variables are the same.
            model = "flex-choice-recentred"
        if model is not None and model not in self._fits:
            raise InputError(f"{self.method} has no '{model}' fit, only {listing(self._fits)}.")
        tree = self._fits[model or next(iter(self._fits))]
        arviz = importlib.import_module("arviz") if importlib.util.find_spec("arviz") else None
        return arviz.from_datatree(tree) if arviz and arviz.__version__.startswith("0.") else tree

    def __repr__(self) -> str:
        return "\n".join([self.summary(), *(f"Warning: {text}" for text in self.warnings)])

    @property
    def _checks_passed(self) -> bool:
        return all(check.passed for check in self._found.checks)

    @property
    def _tables(self) -> dict[str, pd.DataFrame]:
        return result_tables(self._found)

    @cached_property
    def _record(self) -> dict[str, Any]:
        return run_record(self._found, self._inputs, self.notes, self._reading)

    @cached_property
    def _plan(self) -> str | None:
        return self._reading.plan_text() if self._reading else None

    def _layers(self) -> dict[str, pd.DataFrame]:
        """Return the layers of the GeoPackage, of which there are none without a map."""
        found = self._found
        if found.panel.geometry is None:
            return {}
        extra = {
            "relative_risk": findings.relative_risk(found),
            "periods": findings.unusual_periods(found),
        }
        return self._tables | area_layers(found.areas.assign(**extra), found.panel)

    def _arrays(self) -> dict[str, Any]:
        """Return what the plots need that is in none of the tables."""
        if (variance := self._found.extra_variance) is None:
            return {}
        # It depends on the baseline, which would give away a suppressed count.
        return {"extra_variance": np.where(self._found.panel.suppressed, np.nan, variance)}

    def _page(self) -> str:
        return report_page(self._found, self.notes, self._reading)

    def _findings_to_rank(self) -> list[tuple[tuple[float, ...], str]]:
        """Return a sort key and a text for each finding, so that it can be ranked across groups."""
        found = self._found
        if found.events is not None:
            leaders = long_run.change_rows(found, long_run.leaders(found)[:100])
            # Every group's events come first, and then their diverging areas take turns.
            return [((-row["score"],), row["text"]) for row in event_rows(found, 100)] + [
                ((0, place), f"{row['where']}: diverging, {row['verdict']}, {row['text']}")
                for place, row in enumerate(leaders)
            ]
        texts = (
            f"{found.panel.label(at)} {when}"
            for at, when in enumerate(findings.unusual_periods(found))
        )
        return [
            ((-x,), text)
            for x, text, flag in zip(found.score, texts, found.flagged, strict=True)
            if flag
        ]

    def _repr_html_(self) -> str:
        return notebook_summary(self._found)

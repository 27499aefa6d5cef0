"""Write the folder of any kind of result."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from offtrend.output.atomic import staged, write_text
from offtrend.output.geopackage import write_geopackage
from offtrend.output.integrity import file_checksums
from offtrend.output.plans import save_plan
from offtrend.output.run_folder import write_record
from offtrend.output.spreadsheet import write_csv


@dataclass(frozen=True)
class Contents:
    """Everything that a result saves in its folder.

    `file_names` are all the files that its kind of result may write, and so may replace. `record`
    becomes run.json.

    `layers` go into the GeoPackage. `arrays` are what the plots need beyond the tables, and
    `latest` is a monitor's summary.json. `page` makes the report, and `plan` is YAML.
    """

    file_names: Collection[str]
    tables: Mapping[str, pd.DataFrame]
    record: Mapping[str, Any]
    layers: Mapping[str, pd.DataFrame]
    arrays: Mapping[str, Any]
    page: Callable[[], str]
    plan: str | None
    latest: Mapping[str, Any] | None = None

    def write(self, folder: Path, report: bool) -> None:
        """Write the files, and replace an earlier run's only if all goes well."""
        with staged(folder, self.file_names, marker="run.json") as scratch:
            for name, table in self.tables.items():
                write_csv(table, scratch / f"{name}.csv")
            if self.layers:
                write_geopackage(self.layers, scratch / "results.gpkg")
            if self.arrays:
                np.savez(scratch / "plotting.npz", **self.arrays)
            files = file_checksums(scratch, sorted(x.name for x in scratch.iterdir()))
            if self.latest is not None:
                write_record(self.latest, scratch / "summary.json")
            write_record({**self.record, "files": files}, scratch / "run.json")
            if report:
                write_text(scratch / "report.html", self.page())
            if self.plan is not None:
                save_plan(self.plan, folder, scratch)

"""The published runs: small tables in results/published/, each with a record of how it was made."""

from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Self

import pandas as pd
import yaml

ROOT = Path(__file__).resolve().parents[1]
PUBLISHED = ROOT / "results/published"


@dataclass(frozen=True)
class Run:
    """A run.yaml. `command` writes to `output`, from which `tables` and `figures` are kept.

    `figures` maps paths in `output` to names in docs/images/.
    """

    format_version: int
    command: str
    output: str
    tables: list[str]
    figures: dict[str, str] = field(default_factory=dict)
    commit: str = ""
    note: str = ""

    @classmethod
    def read(cls, name: str) -> Self:
        return cls(**yaml.safe_load((PUBLISHED / name / "run.yaml").read_text("utf-8")))

    def write(self, name: str) -> None:
        record = {key: value for key, value in asdict(self).items() if value}
        text = yaml.safe_dump(record, sort_keys=False, width=200)
        (PUBLISHED / name / "run.yaml").write_text(text, "utf-8")


def run_names() -> list[str]:
    return sorted(file.parent.name for file in PUBLISHED.glob("*/run.yaml"))


def table(run: str, name: str) -> pd.DataFrame:
    return pd.read_csv(PUBLISHED / run / f"{name}.csv", dtype={"area": str})

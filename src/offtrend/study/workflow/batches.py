"""Divide replicates into jobs."""

import re
from pathlib import Path


def batches(folder: Path, replicates: int, size: int) -> list[str]:
    """Return files FIRST-LAST.nc that cover the replicates, keeping those that are already there.

    So a higher number, or another batch size, runs only the new replicates.
    """
    names = (re.fullmatch(r"(\d+)-(\d+)\.nc", file.name) for file in folder.glob("*.nc"))
    finished = dict(sorted((int(name[1]), int(name[2])) for name in names if name))
    files, first = [], 1
    while first <= replicates:
        before_next = [start - 1 for start in finished if start > first]
        last = finished.get(first) or min(first + size - 1, replicates, *before_next)
        files.append(str(folder / f"{first}-{last}.nc"))
        first = last + 1
    return files

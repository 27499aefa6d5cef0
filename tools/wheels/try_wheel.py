"""Run the installed offtrend as a user would, on any system, and stop at the first fault."""

import argparse
import json
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd

import offtrend

_NAME = "Łódź 東京"
_RUNS = {
    "joint": ["detect", "counts.csv"],
    "cusum": ["detect", "counts.csv", "--method", "cusum"],
    "stan": ["detect", "counts.csv", "--method", "baystdetect", "--set", "stan.engine=embedded"],
    "watch": ["monitor", "weekly.csv"],
    "delays": ["monitor", "delayed.csv", "--reported-column", "reported"],
}
# Another system's sampler takes another path, so its probabilities agree only roughly.
_SAMPLING_ERROR = 0.1


def try_out(folder: Path, like: Path | None) -> None:
    """Run every check in `folder`. With `like`, use that run's data and compare the results."""
    work, other = (x and x.absolute() / "Données de l’été" for x in (folder, like))
    assert work is not None
    work.mkdir(parents=True)
    require("Kernels: Fortran" in run(work, "doctor"), "The Fortran kernels are in use")
    run(work, "example", ".")
    for file in other.glob("*.*") if other else ():
        shutil.copy(file, work)
    for name, (command, counts, *flags) in _RUNS.items():
        run(work, command, work / counts, "--map", work / "map.geojson", "--out", name, *flags)
        require((work / name / "report.html").exists(), f"{name} ran")
        if other:
            compare(name, offtrend.load(work / name), offtrend.load(other / name))
    record = json.loads((work / "stan/run.json").read_text("utf-8"))
    require(record["converged"], "Stan converged")
    try_names(work)
    if sys.platform == "win32":
        try_open_file(work)


def compare(name: str, ours: object, theirs: object) -> None:
    """Check that two runs have the same flags or alarms, and the same numbers."""
    if isinstance(ours, offtrend.Result) and isinstance(theirs, offtrend.Result) and name == "stan":
        gap = (ours.areas["probability"] - theirs.areas["probability"]).abs().max()
        require(gap < _SAMPLING_ERROR, f"  its probabilities are within {gap:.3f} of the other's")
        differing = (ours.areas["flagged"] != theirs.areas["flagged"]).sum()
        require(differing <= 1, f"  {differing} of its flags differ")
        return
    for table in ("areas", "cells", "episodes", "events", "alarms", "total"):
        if (own := getattr(ours, table, None)) is not None:
            pd.testing.assert_frame_equal(own, getattr(theirs, table), rtol=1e-4, atol=1e-6)
            print(f"  its {len(own):,} {table} equal the other's")


def try_names(work: Path) -> None:
    """Check that a name outside cp1252 survives in the files and through a pipe."""
    first = pd.read_csv(work / "joint/episodes.csv")["area"][0]
    pd.read_csv(work / "counts.csv").replace({first: _NAME}).to_csv(work / "名.csv", index=False)
    printed = run(work, "detect", "名.csv", "--out", "names")
    saved = (work / "names/areas.csv").read_text("utf-8")
    require(_NAME in printed and _NAME in saved, "A name outside cp1252 is kept")
    refusal = run(work, "detect", "名.csv", "--where", "東=1", "--out", "names", status=2)
    require("東" in refusal, "  and in an error")


def try_open_file(work: Path) -> None:
    """Check that a result which a spreadsheet has open is named, and that nothing is lost."""
    before = {file: file.read_bytes() for file in (work / "joint").iterdir()}
    with (work / "joint/cells.csv").open():
        said = run(work, "detect", "counts.csv", "--out", "joint", status=2)
    after = {file: file.read_bytes() for file in (work / "joint").iterdir()}
    require("cells.csv" in said and "close" in said, "A file that is held open is named")
    require(before == after, "  and the earlier results are whole")
    run(work, "detect", "counts.csv", "--out", "joint")


def run(folder: Path, *arguments: str | Path, status: int = 0) -> str:
    """Return what the command printed, having checked its exit status."""
    command = [sys.executable, "-m", "offtrend", *map(str, arguments)]
    done = subprocess.run(command, cwd=folder, input=b"", capture_output=True)
    printed = (done.stdout + done.stderr).decode("utf-8", "replace")
    if done.returncode != status:
        raise SystemExit(f"{arguments} gave the status {done.returncode}:\n{printed}")
    return printed


def require(holds: bool, claim: str) -> None:
    if not holds:
        raise SystemExit(f"It is not so that: {claim}")
    print(claim, flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="a new folder to work in")
    parser.add_argument("--like", type=Path, help="the folder of a run on another system")
    given = parser.parse_args()
    try_out(given.folder, given.like)

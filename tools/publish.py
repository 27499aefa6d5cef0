"""Repeat the named published runs, and keep their tables, config, figures and commit."""

import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

from offtrend.errors import unknown
from offtrend.report.rendering import screen_png
from tools.published import PUBLISHED, ROOT, Run, run_names

# What publishing itself changes, and so need not be committed first.
_WRITTEN = (":!results/published", ":!docs", ":!README.md")


def publish(name: str) -> None:
    if name not in run_names():
        raise SystemExit(unknown("run", name, run_names()))
    if _git("status", "--porcelain", "--", ".", *_WRITTEN):
        raise SystemExit("Commit your changes first, so that the recorded commit is what ran.")
    run, commit = Run.read(name), _git("rev-parse", "HEAD")
    if subprocess.run(run.command, shell=True, cwd=ROOT).returncode:
        raise SystemExit(f"{name} failed, so its published tables are as they were.")
    for file in ("config.yaml", *run.tables):
        shutil.copyfile(ROOT / run.output / file, PUBLISHED / name / Path(file).name)
    for source, target in run.figures.items():
        (ROOT / "docs/images" / target).write_bytes(screen_png(ROOT / run.output / source))
    replace(run, commit=commit).write(name)


def _git(*arguments: str) -> str:
    return subprocess.check_output(["git", *arguments], cwd=ROOT, text=True).strip()


if __name__ == "__main__":
    for name in sys.argv[1:]:
        publish(name)

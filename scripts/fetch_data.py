"""Fetch and check the files of the thesis and of the paper."""

from pathlib import Path

from offtrend.errors import InputError
from offtrend.study.config import StudyConfig
from offtrend.study.fetching import fetch_all
from offtrend.study.workflow import job

snakemake = job.start(globals())
try:
    fetch_all(StudyConfig(**snakemake.config).sources)
except InputError as error:
    # Shown by `onerror`, so that it comes after Snakemake's own lines and is not lost among them.
    Path(snakemake.log.advice).write_text(f"\n{error}\n\n", encoding="utf-8")
    raise SystemExit(1) from None

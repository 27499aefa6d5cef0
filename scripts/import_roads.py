"""Read the road accident data as offtrend detect would."""

from pathlib import Path

from offtrend.output.netcdf import save_panel
from offtrend.reading.assemble import read_panel
from offtrend.reading.sources import Sources
from offtrend.study.workflow import job

snakemake = job.start(globals())
reading = read_panel(
    Sources([Path(snakemake.input.counts)], neighbours=Path(snakemake.input.neighbours))
)
job.log.info("\n".join(reading.log.notes + reading.log.warnings))
save_panel(reading.panel, snakemake.output.panel)

"""Read the road accident data as offtrend detect would."""

from pathlib import Path

from offtrend.output.atomic import write_text
from offtrend.output.netcdf import save_panel
from offtrend.reading.assemble import read_panel
from offtrend.reading.sources import as_sources
from offtrend.study.road_files import RoadData
from offtrend.study.workflow import job

snakemake = job.start(globals())
first, *others = map(Path, snakemake.input.files)
counts, neighbours = (
    (first, *others) if others else RoadData.parse(first.read_bytes(), first).tables()
)
reading = read_panel(as_sources(counts, None, neighbours, None))
job.log.info("\n".join(reading.log.notes + reading.log.warnings))
save_panel(reading.panel, snakemake.output.panel)
write_text(
    snakemake.output.warnings, "".join(f"{x.splitlines()[0]}\n" for x in reading.log.warnings)
)

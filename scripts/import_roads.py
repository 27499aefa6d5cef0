"""Read the road accident data as offtrend detect would."""

from pathlib import Path

from offtrend.reading.assemble import read_panel
from offtrend.storage import save_panel
from offtrend.study import job

snakemake = job.start(globals())
panel, account = read_panel(
    Path(snakemake.input.counts), neighbours=Path(snakemake.input.neighbours)
)
job.log.info("\n".join(account.notes + account.warnings))
save_panel(panel, snakemake.output.panel)

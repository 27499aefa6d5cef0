"""Read a data set that is given as files."""

from offtrend.storage import save_panel
from offtrend.study import job
from offtrend.study.geography import StudyMap
from offtrend.study.given import read_given

snakemake = job.start(globals())
files = snakemake.input
panel, truth = read_given(
    files.counts, files.unusual, snakemake.params.first_row, StudyMap.load(files.map)
)
save_panel(panel, snakemake.output.panel)
truth.save(snakemake.output.truth)

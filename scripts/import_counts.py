"""Read a data set that is given as files."""

from offtrend.output.netcdf import save_panel, save_truth
from offtrend.study.area_map import StudyMap
from offtrend.study.given import read_given
from offtrend.study.workflow import job

snakemake = job.start(globals())
files = snakemake.input
panel, truth = read_given(
    files.counts, files.unusual, snakemake.params.first_row, StudyMap.load(files.map)
)
save_panel(panel, snakemake.output.panel)
save_truth(truth, snakemake.output.truth)

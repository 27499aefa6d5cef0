"""Draw the neighbour graph and the expected counts."""

from offtrend.figures.maps import adjacency_and_expected
from offtrend.figures.style import save
from offtrend.study import job
from offtrend.study.geography import StudyMap

snakemake = job.start(globals())
area_map = StudyMap.load(snakemake.input.map)
save(
    adjacency_and_expected(area_map.shapes, area_map.neighbours, area_map.expected),
    snakemake.output,
)

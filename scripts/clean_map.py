"""Clean the map, build its graph and attach the expected counts."""

from offtrend.output.atomic import write_text
from offtrend.study.area_map import ExpectedSettings, MapSettings, clean_map
from offtrend.study.workflow import job

snakemake = job.start(globals())
params = snakemake.params
area_map, notes = clean_map(
    MapSettings(**params.map), ExpectedSettings(**params.expected), params.data_dir
)
job.log.info("\n".join(notes))
area_map.save(snakemake.output.map)
write_text(snakemake.output.notes, "\n".join(notes) + "\n")

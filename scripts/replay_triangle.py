"""Replay one reporting triangle, and score the monitor and its nowcasts."""

from offtrend.output.spreadsheet import write_csv
from offtrend.study import replay
from offtrend.study.area_map import StudyMap
from offtrend.study.workflow import job

snakemake = job.start(globals())
case, params = snakemake.wildcards.case, snakemake.params
study = replay.DelayStudy(**params.study)
if case in study.real:
    panel = replay.real_triangle(study.real[case], params.folder)
else:
    panel = replay.simulated_triangle(StudyMap.load(snakemake.input.files[0]), params.seed)
table = replay.replay(panel, study, params.seed)
write_csv(table.assign(case=case)[["case", *table.columns]], snakemake.output.scores)

"""Run one monitor on every replicate of one kind of counts."""

from offtrend.core.context import Context
from offtrend.output.spreadsheet import write_csv
from offtrend.study import monitoring
from offtrend.study.area_map import StudyMap
from offtrend.study.workflow import job

snakemake = job.start(globals())
case, params = snakemake.wildcards.case, snakemake.params
if params.real:
    real = monitoring.RealCounts(**params.real)
    trials = monitoring.real_trials(real, params.folder, params.replicates, params.seed)
else:
    area_map = StudyMap.load(snakemake.input.files[0])
    trials = monitoring.simulated_trials(case, area_map, params.replicates, params.seed)
name, settings = params.method
table = monitoring.score_trials(trials, name, settings, Context())
table = table.assign(case=case, method=snakemake.wildcards.monitor).set_index(["case", "method"])
write_csv(table.reset_index(), snakemake.output.scores)

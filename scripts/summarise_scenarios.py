"""Turn the replicates' scores into tables."""

from offtrend.output.spreadsheet import write_csv
from offtrend.study import rates
from offtrend.study.workflow import job

snakemake = job.start(globals())
scores = rates.gather(snakemake.input.batches, snakemake.params.replicates)
write_csv(rates.comparison(scores), snakemake.output.comparison)
write_csv(rates.error_rates(scores), snakemake.output.rates)
write_csv(rates.by_expected(scores), snakemake.output.by_expected)
write_csv(rates.calibration(scores), snakemake.output.calibration)
write_csv(rates.long_run_rates(scores), snakemake.output.long_run)

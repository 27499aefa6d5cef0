"""Run one costly step of a method: a Stan fit, or simulated thresholds."""

from offtrend.steps import Step
from offtrend.storage import load_panel, save_tree
from offtrend.study import job

snakemake = job.start(globals())
step = Step(**snakemake.params.step)
result = step.run(load_panel(snakemake.input.panel), job.context_of(snakemake))
job.log.info("%s", result.attrs)
save_tree(result, snakemake.output.result)

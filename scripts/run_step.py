"""Run one costly step of a method: a Stan fit, or simulated thresholds."""

from offtrend.core.steps import Step
from offtrend.output.netcdf import load_panel, load_tree, save_tree
from offtrend.study.workflow import job

snakemake = job.start(globals())
done = {name: load_tree(file) for name, file in job.by_step(snakemake.input.steps).items()}
step = Step(**snakemake.params.job["step"])
result = step.run(load_panel(snakemake.input.panel), job.context_of(snakemake), done)
job.log.info("%s", result.attrs)
save_tree(result, snakemake.output.result)

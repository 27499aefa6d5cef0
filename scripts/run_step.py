"""Run one costly step of a method: a Stan fit, or simulated thresholds."""

from pathlib import Path

from offtrend.steps import Step
from offtrend.storage import load_panel, load_tree, save_tree
from offtrend.study import job

snakemake = job.start(globals())
done = {Path(file).stem: load_tree(file) for file in snakemake.input.steps}
step = Step(**snakemake.params.step)
result = step.run(load_panel(snakemake.input.panel), job.context_of(snakemake), done)
job.log.info("%s", result.attrs)
save_tree(result, snakemake.output.result)

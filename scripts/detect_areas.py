"""Turn a method's cached steps into flags."""

from pathlib import Path

from offtrend.methods.runner import run_method
from offtrend.output.checksums import checksum
from offtrend.output.netcdf import load_panel, load_tree
from offtrend.output.run_folder import write_results
from offtrend.study.workflow import job

snakemake = job.start(globals())
found = run_method(
    snakemake.params.job["method"],
    load_panel(snakemake.input.panel),
    snakemake.params.job["settings"],
    job.context_of(snakemake),
    done={name: load_tree(file) for name, file in job.by_step(snakemake.input.steps).items()},
)
for warning in found.warnings:
    job.log.warning(warning)
write_results(found, Path(snakemake.output.run).parent, {"panel": checksum(snakemake.input.panel)})

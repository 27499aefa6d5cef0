# The offtrend study: data with known unusual areas, every method, and how each did.

from snakemake.utils import min_version

from offtrend.methods import METHODS
from offtrend.study.plan import Plan, any_of
from offtrend.study.sources import sources, stan_sources, templates

min_version("9.10")

# A file given with --configfile replaces config.yaml, so nothing leaks from one study to another.
if not workflow.overwrite_configfiles:

    configfile: "config.yaml"


plan = Plan(config)
study = plan.config
OUT = plan.folder


wildcard_constraints:
    dataset=any_of(study.datasets),
    method=any_of(study.methods),


include: "workflow/rules/data.smk"
include: "workflow/rules/methods.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/report.smk"


onstart:
    plan.begin()


rule all:
    default_target: True
    input:
        rules.write_report.output,
        rules.compare_methods.output,
        expand(f"{OUT}/figures/{{name}}.pdf", name=plan.figures),

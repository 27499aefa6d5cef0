# The offtrend study: data with known unusual areas, every method, and how each did.

from snakemake.utils import min_version

from offtrend.study.plan import Plan, any_of
from offtrend.study.resources import batch_minutes, scaled
from offtrend.study.sources import sources, stan_sources, templates

min_version("9.10")

# A file given with --configfile replaces config.yaml, so nothing leaks from one study to another.
if not workflow.overwrite_configfiles:

    configfile: "config.yaml"


plan = Plan(config)
study, OUT = plan.config, plan.folder


wildcard_constraints:
    dataset=any_of([*study.datasets, "roads"]),
    method=any_of(plan.variants),


include: "workflow/rules/data.smk"
include: "workflow/rules/methods.smk"
include: "workflow/rules/figures.smk"
include: f"workflow/rules/{'scenarios' if study.scenarios else 'report'}.smk"
include: "workflow/rules/roads.smk"
include: "workflow/rules/lip_cancer.smk"


onstart:
    plan.begin()


rule all:
    default_target: True
    input:
        plan.targets,

# The offtrend study: data with known unusual areas, every method, and how each did.

from snakemake.utils import min_version

from offtrend.study.workflow.wiring import Wiring, any_of
from offtrend.study.workflow.resources import batch_minutes, scaled
from offtrend.study.workflow.dependencies import logic, sources, stan_sources, templates

min_version("9.10")

# A file given with --configfile replaces config.yaml, so nothing leaks from one study to another.
if not workflow.overwrite_configfiles:

    configfile: "config.yaml"


wiring = Wiring(config)
study, OUT = wiring.config, wiring.folder


wildcard_constraints:
    dataset=any_of([*study.datasets, "roads"]),
    method=any_of(wiring.variants),


include: "workflow/rules/data.smk"
include: "workflow/rules/methods.smk"
include: "workflow/rules/figures.smk"
include: f"workflow/rules/{wiring.report_rules}.smk"
include: "workflow/rules/roads.smk"
include: "workflow/rules/lip_cancer.smk"


# Left out once the files are there, so that no change to it can ask for the network again.
if study.to_fetch:

    include: "workflow/rules/fetch.smk"


onstart:
    wiring.begin()


rule all:
    default_target: True
    input:
        wiring.targets,

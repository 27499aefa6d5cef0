"""Make a Stan program ready for the engine, once, ahead of the fits that use it."""

from offtrend.models.stan.engines import prepare
from offtrend.models.stan.programs import program_source
from offtrend.output.atomic import write_text
from offtrend.study.workflow import job

snakemake = job.start(globals())
source = program_source(snakemake.wildcards.program)
if notice := prepare(snakemake.wildcards.engine, source).notice:
    job.log.warning(notice)
write_text(snakemake.output.program, source)

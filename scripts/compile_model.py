"""Make a Stan program ready for the engine, once, ahead of the fits that use it."""

from offtrend.bayes.engines import load_engine
from offtrend.bayes.programs import program_source
from offtrend.files import write_text
from offtrend.study import job

snakemake = job.start(globals())
source = program_source(snakemake.wildcards.program)
load_engine(snakemake.wildcards.engine).prepare(source)
write_text(snakemake.output.program, source)

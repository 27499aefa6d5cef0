"""Draw a fit's trace plots."""

from offtrend.convergence import Convergence
from offtrend.figures.style import save, warn
from offtrend.figures.traces import traces
from offtrend.storage import load_tree
from offtrend.study import job

snakemake = job.start(globals())
fitted = load_tree(snakemake.input.fit)
save(warn(traces(fitted), Convergence.from_record(fitted.attrs).warnings), snakemake.output)

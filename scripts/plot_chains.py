"""Draw a fit's trace, rank and energy plots."""

from offtrend.core.convergence import Convergence
from offtrend.output.netcdf import load_tree
from offtrend.report.figures.style import save, warn
from offtrend.study.figures import mixing
from offtrend.study.figures.traces import traces
from offtrend.study.workflow import job

snakemake = job.start(globals())
fitted = load_tree(snakemake.input.fit)
warnings = Convergence.from_record(fitted.attrs).warnings
for name, draw in {"traces": traces, "ranks": mixing.ranks, "energy": mixing.energy}.items():
    save(warn(draw(fitted), warnings), snakemake.output[name])

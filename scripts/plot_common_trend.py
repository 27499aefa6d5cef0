"""Draw the posterior of the common trend."""

from offtrend.convergence import Convergence
from offtrend.figures.style import save, warn
from offtrend.figures.trends import trend_violins
from offtrend.simulation.truth import Truth
from offtrend.storage import load_tree
from offtrend.study import job

snakemake = job.start(globals())
fitted = load_tree(snakemake.input.fit)
trend = fitted["posterior"]["trend"].to_numpy()
periods = list(fitted["posterior"]["period"].to_numpy())
figure = trend_violins(
    trend.reshape(-1, len(periods)), periods, Truth.load(snakemake.input.truth).trend
)
save(warn(figure, Convergence.from_record(fitted.attrs).warnings), snakemake.output)

"""Say so before a method takes hours. The constants are rounded from the benchmarks."""

import logging

from offtrend.core.context import Context
from offtrend.core.settings import Settings
from offtrend.kernels.library import kernels_in_use
from offtrend.methods import Method

log = logging.getLogger(__name__)

LONG_WAIT = 1800  # seconds
_NUMPY_SLOWER = 15


def warn_if_slow(
    method: Method, settings: Settings, shape: tuple[int, ...], context: Context
) -> None:
    seconds = expected_seconds(method, settings, shape, context)
    if seconds > LONG_WAIT:
        memory = f" and {_stan_gigabytes(method, shape):,.0f} GB" if method.stan_seconds else ""
        log.warning(
            f"{method.name} may take about {seconds / 3600:,.1f} hours{memory} on {shape[0]:,} "
            f"areas by {shape[1]:,} periods. The method joint is far faster: stop with Ctrl-C to "
            "use it instead."
        )


def expected_seconds(
    method: Method, settings: Settings, shape: tuple[int, ...], context: Context
) -> float:
    """Return a rough estimate of a method's wall time, in seconds.

    Settings that govern simulations give their own estimate, as `kernel_seconds`.
    """
    n_areas, n_periods = shape
    if hasattr(settings, "kernel_seconds"):
        slower = 1 if kernels_in_use() == "fortran" else _NUMPY_SLOWER
        return slower * settings.kernel_seconds(n_areas, n_periods) / context.threads
    stan = context.stan
    # The sampler's steps shorten as the fourth root of the dimension.
    work = (n_areas * n_periods / 3000) ** 1.25 * stan.chains * (stan.warmup + stan.draws) / 5200
    if method.own_walks:
        work *= max(1, n_periods / 50)
    return method.stan_seconds * work / min(context.threads, stan.chains)


def _stan_gigabytes(method: Method, shape: tuple[int, ...]) -> float:
    n_areas, n_periods = shape
    return 1 + n_areas * n_periods * (3.7e-5 + 1.4e-7 * n_periods * method.own_walks)

"""Running the joint model on tables with known episodes."""

from dataclasses import replace

import numpy as np

from offtrend.core.context import Context
from offtrend.methods.runner import run_method


def joint(panel, **settings):
    return run_method("joint", panel, settings, Context())


def multiplied(panel, areas, ratios):
    counts = panel.counts.copy()
    counts[areas] = np.round(counts[areas] * ratios)
    return replace(panel, counts=counts)


def redrawn(panel, log_rate, seed=1):
    """Poisson counts at these log rates."""
    counts = np.random.default_rng(seed).poisson(panel.expected * np.exp(log_rate))
    return replace(panel, counts=counts.astype(float))


def during(first, last, ratio, n_periods=15):
    """Periods count from 1, as their labels do."""
    periods = np.arange(1, n_periods + 1)
    return np.where((periods >= first) & (periods <= last), ratio, 1)

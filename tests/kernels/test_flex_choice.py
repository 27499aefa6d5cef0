"""FlexDetect's second stage: the kernel against its twin, and each step against its density."""

import numpy as np
import pytest
from helpers import island, require
from scipy import integrate, stats

from offtrend.core.neighbours import Neighbours
from offtrend.kernels import flex_choice, library
from offtrend.kernels.flex_choice import Effects, Schedule, run_chain
from offtrend.kernels.random import substream, uniform
from offtrend.kernels.slice import slice_update

# A triangle with a tail, a pair, and an island.
GRAPH = Neighbours(tuple("abcdefg"), np.array([(0, 1), (1, 3), (0, 3), (3, 2), (4, 6)]))
RATIOS = np.random.default_rng(1).lognormal(0, 2.5, (7, 7, 5))


def plain_chain(n_iterations, seed):
    """The scheme as docs/methods.md words it, a cell and a node at a time."""
    edges = {"area": GRAPH.edges.tolist(), "period": [(t, t + 1) for t in range(4)]}
    groups = {"area": [[0, 1, 2, 3], [4, 6]], "period": [list(range(5))]}
    effects, sds = {"area": np.zeros(7), "period": np.zeros(5)}, {"area": 0.3, "period": 0.3}
    unusual, share, rows = np.zeros((7, 5)), 0.95, []

    def log_likelihood(share, area, period):
        odds = (1 - share) / share * np.exp(-area[:, None] - period)
        return np.log(odds**unusual / (1 + odds)).sum()

    def update(density, value, stream, bounds=None):
        return slice_update(lambda x: np.array([density(x[0])]), np.array([value]), stream, bounds)[
            0
        ]

    for iteration in range(1, n_iterations + 1):
        streams = [substream(substream(seed, iteration), step) for step in range(1, 7)]
        for area, period in np.ndindex(7, 5):
            odds = (1 - share) / share * np.exp(-effects["area"][area] - effects["period"][period])
            ratio = odds * RATIOS[(iteration - 1) % 7, area, period]
            chance = min(1, 1 / ratio if unusual[area, period] else ratio) / 2
            if uniform(streams[0], 1 + 5 * area + period) < chance:
                unusual[area, period] = 1 - unusual[area, period]
        for name, stream in zip(effects, streams[1:3], strict=True):
            for node in sorted(node for group in groups[name] for node in group):
                around = [effects[name][a + b - node] for a, b in edges[name] if node in (a, b)]

                def density(x, name=name, node=node, around=around, share=share):
                    moved = {
                        name: np.where(np.arange(len(effects[name])) == node, x, effects[name])
                    }
                    prior = stats.norm.logpdf(x, np.mean(around), sds[name] / len(around) ** 0.5)
                    return log_likelihood(share, **effects | moved) + prior

                effects[name][node] = update(
                    density, effects[name][node], substream(stream, node + 1)
                )
            for group in groups[name]:
                effects[name][group] -= effects[name][group].mean()
        for name, stream in zip(effects, streams[3:5], strict=True):
            squares = sum((effects[name][a] - effects[name][b]) ** 2 for a, b in edges[name])
            rank = sum(len(group) - 1 for group in groups[name])

            def density(x, squares=squares, rank=rank):
                sd = np.exp(x)
                return np.log(sd**-rank * sd) - squares / (2 * sd**2) - sd**2 / 2

            sds[name] = np.exp(update(density, np.log(sds[name]), stream))
        share = update(lambda x: log_likelihood(x, **effects), share, streams[5], (0.9, 1))
        rows.append([share, *sds.values(), *effects["area"], *effects["period"], *unusual.ravel()])
    return np.array(rows)


@pytest.fixture(scope="module")
def plain():
    return plain_chain(24, seed=5)


def test_every_iteration_is_that_of_the_scheme_written_out(kernels, plain):
    chain = run_chain(RATIOS, GRAPH, Schedule(burn_in=4, thin=2, draws=10, batches=2), 5)
    found = np.hstack([chain.scalars, chain.area_effects, chain.period_effects])
    assert found == pytest.approx(plain[5::2, :15], abs=1e-7)
    assert (
        chain.unusual.reshape(2, -1).tolist() == plain[4:, 15:].reshape(2, 10, -1).sum(1).tolist()
    )
    assert chain.unusual.any() and not chain.area_effects[:, 5].any()


@pytest.mark.parametrize("bounds", [None, (0.5, 9)])
def test_a_slice_update_keeps_its_density(bounds):
    target = stats.gamma(3, scale=2)
    low, high = target.cdf(bounds or (0, np.inf))
    start = target.ppf(np.random.default_rng(2).uniform(low, high, 4000))
    moved = slice_update(target.logpdf, start, substream(1, np.arange(4000)), bounds)
    assert stats.kstest((target.cdf(moved) - low) / (high - low), "uniform").pvalue > 0.01
    assert np.corrcoef(start, moved)[0, 1] < 0.5


def test_cells_switch_to_their_posterior_odds():
    odds, unusual = np.tile([[0.25, 1, 9]], (3000, 1)), np.zeros((3000, 3), dtype=bool)
    for iteration in range(20):
        unusual = flex_choice.switch_cells(unusual, odds, substream(3, iteration))
    assert unusual.mean(axis=0) == pytest.approx([0.2, 0.5, 0.9], abs=0.025)


def test_an_sd_settles_at_the_mean_of_its_density():
    effects, draws = Effects(GRAPH, np.array([0.5, -0.5, 1, 0, 0.3, 0, -0.3]), 0.3), []
    for iteration in range(1500):
        effects.update_sd(substream(4, iteration))
        draws.append(effects.sd)
    mass, moment = (
        integrate.quad(lambda x, k=k: x ** (k - 4) * np.exp(-2.86 / (2 * x**2) - x**2 / 2), 0, 9)[0]
        for k in (0, 1)
    )
    assert np.mean(draws) == pytest.approx(moment / mass, rel=0.04)


@pytest.mark.parametrize("ratio", [0, 1e-13, 1e13])
@pytest.mark.parametrize("edges", [[], GRAPH.edges])
def test_certain_cells_and_graphs_with_no_edges_give_finite_chains(kernels, ratio, edges):
    graph, ratios = Neighbours(GRAPH.areas, np.array(edges)), np.full((1, 7, 2), float(ratio))
    chain = run_chain(ratios, graph, Schedule(30, 1, 10, 1), 1)
    assert all(np.isfinite(part).all() for part in vars(chain).values())
    assert chain.unusual.any() == (ratio > 1)


def test_a_small_part_of_the_map_does_not_wander_off():
    require(library.fortran(), "gfortran")
    edges = np.vstack([island(60)[1].edges, [(60, 61)]])
    graph, ratios = Neighbours(tuple(map(str, range(62))), edges), np.full((1, 62, 5), 0.3)
    chain = run_chain(ratios, graph, Schedule(2000, 10, 1000, 1), 0)
    assert np.abs(chain.area_effects[:, 60:]).max() < 10

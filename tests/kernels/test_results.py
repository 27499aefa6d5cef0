"""Each kernel against an independent calculation, and against its twin."""

import itertools

import numpy as np
import pytest
from scipy import stats

from offtrend.kernels.charts import run_charts, simulate_peaks
from offtrend.kernels.random import draw_poisson, uniforms
from offtrend.kernels.scan import Windows, best_cylinders, highest_ratios

R_VALUES = {
    1.5: [0, 0.649185973, 2.575697486, 1.008488135, 2.874069432, 1.340464757,
          0, 0, 1.460116189, 5.163953243, 3.002209, 1.002209],
    1 / 1.5: [0.044806234, 0, 0, 0.233876018, 0, 0.616938009,
              2.544806234, 4.733876018, 2.273759829, 0, 0.495077577, 1.82841091],
}  # fmt: skip


def test_uniforms_are_splitmix64():
    # The generator's first two outputs from a seed of zero.
    words = [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4]
    assert list(uniforms(0, 0, 2)) == [(word >> 11) / 2**53 for word in words]


@pytest.mark.parametrize("mean", [0.01, 3, 150, 1e6])
def test_poisson_draws_invert_the_distribution(mean):
    assert (draw_poisson(mean, 7, 0, 2000) == stats.poisson.ppf(uniforms(7, 0, 2000), mean)).all()


def test_charts_by_hand(kernels):
    counts, rates = np.array([[5.0, 4, 0, 6]]), np.full((1, 4), 2.0)
    step = counts[0] * np.log(2) - 2  # 1.466, 0.773, -2, 2.159
    assert run_charts(counts, rates, 2, True)[0] == pytest.approx(
        [1.4657, 2.2383, 0.2383, 2.3972], abs=1e-4
    )
    assert run_charts(counts, rates, 2, False)[0] == pytest.approx(np.maximum(step, 0))


@pytest.mark.parametrize(("ratio", "values"), R_VALUES.items())
def test_charts_equal_those_of_r_surveillance(kernels, ratio, values):
    """From version 1.20.3's algo.glrnb, with mu0 = rates, alpha = 0 and theta = log(ratio)."""
    counts = np.array([[4.0, 9, 14, 6, 12, 3, 1, 2, 11, 19, 7, 0]])
    rates = np.array([[5, 6, 7.5, 8, 6, 5.5, 7, 9, 6, 8, 10, 4]])
    assert run_charts(counts, rates, ratio, True)[0] == pytest.approx(values, abs=1e-7)


@pytest.mark.parametrize(("accumulate", "refit"), [(True, False), (False, False), (True, True)])
def test_simulated_peaks_follow_their_definition(kernels, accumulate, refit):
    rates, ratios, size = np.array([0.3, 0, 25, 400]), [1.5, 1 / 1.5], 50
    counts = stats.poisson.ppf(uniforms(11, 0, 4 * size).reshape(4, size).T, rates)
    peaks = np.zeros(size)
    for series, ratio in itertools.product(range(size), ratios):
        own = rates * counts[series].sum() / rates.sum() if refit else rates
        steps = stats.poisson.logpmf(counts[series], ratio * own) - stats.poisson.logpmf(
            counts[series], own
        )
        height = 0
        for step in steps:
            height = max(0, accumulate * height + step)
            peaks[series] = max(peaks[series], height)
    assert simulate_peaks(rates, ratios, accumulate, refit, 11, size) == pytest.approx(
        peaks, abs=1e-9
    )


def scan_by_brute_force(counts, baseline, windows):
    total, best = counts.sum(), []
    for nearest in windows.nearest:
        found = (0, (0, 0, 0))
        reach = [*itertools.takewhile(lambda area: area >= 0, nearest)]
        spans = itertools.combinations(range(counts.shape[1] + 1), 2)
        for width, (start, stop) in itertools.product(range(1, len(reach) + 1), spans):
            seen, mean = (x[reach[:width], start:stop].sum() for x in (counts, baseline))
            if stop - start <= windows.longest and (
                windows.excesses if seen > mean else windows.deficits
            ):
                ratio = stats.binom.logpmf(seen, total, seen / total) - stats.binom.logpmf(
                    seen, total, mean / total
                )
                found = max(found, (ratio, (width, start + 1, stop)))
        best.append(found)
    return zip(*best, strict=True)


@pytest.mark.parametrize("signs", [(True, False), (False, True), (True, True)])
def test_scan_equals_brute_force_on_a_grid(kernels, signs):
    rng = np.random.default_rng(2)
    counts = rng.poisson(rng.uniform(0.2, 9, (9, 5))).astype(float)
    baseline = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum()
    places = np.array([*itertools.product(range(3), repeat=2)])
    nearest = np.linalg.norm(places[:, None] - places, axis=2).argsort(kind="stable")[:, :4]
    nearest[0, 2] = -1
    windows = Windows(nearest, 3, *signs)
    ratios, cylinders = scan_by_brute_force(counts, baseline, windows)
    found = best_cylinders(counts, baseline, windows)
    assert found[0] == pytest.approx(ratios)
    assert found[1].tolist() == [list(cylinder) for cylinder in cylinders]
    tables = np.array([counts, counts[::-1]])
    highest = [max(ratios), max(next(scan_by_brute_force(counts[::-1], baseline[::-1], windows)))]
    assert highest_ratios(tables, np.array([baseline, baseline[::-1]]), windows) == pytest.approx(
        highest
    )
    assert highest_ratios(tables[:1], baseline, windows) == pytest.approx(highest[:1])

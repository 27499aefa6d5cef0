"""Each fast Stan program against the model written out plainly in SciPy.

At any two points, the log densities must differ by the same constant once the change of variables
is applied. Its Jacobian is taken by finite differences.
"""

import numpy as np
import pytest
import stanli
from helpers import awkward_panel
from scipy import stats
from scipy.special import expit, logit

from offtrend.core.neighbours import Neighbours
from offtrend.models.stan import pilot
from offtrend.models.stan.area_flexible import area_flexible_data
from offtrend.models.stan.area_specific import area_specific_data
from offtrend.models.stan.common import common_data
from offtrend.models.stan.excess_variance import excess_variance_data
from offtrend.models.stan.flex_choice import flex_choice_data
from offtrend.models.stan.programs import program_source

PANEL = awkward_panel()
COUNTS, EXPECTED = PANEL.filled()
COMMON = ["intercept", "structured_sd", "unstructured_sd", "trend_sd", "level"]


def values_at(model, point):
    fit = model.sample(
        chains=1,
        warmup=0,
        samples=1,
        inits=point,
        adapt_engaged=False,
        step_size=1e-13,
        max_depth=1,
        refresh=0,
    )
    return {name: fit[name][0] for name in fit.variables}


def assert_same_model(program, data, coordinates, log_density):
    model = stanli.Model(stan_code=program_source(program), data=data)
    gaps = []
    for point in np.random.default_rng(1).normal(0, 0.7, (3, model.n_unconstrained)):
        slopes = [
            coordinates(values_at(model, point + step))
            - coordinates(values_at(model, point - step))
            for step in 1e-5 * np.eye(len(point))
        ]
        log_jacobian = np.linalg.slogdet(np.array(slopes) / 2e-5)[1]
        gaps.append(
            model.log_prob_grad(point)[0] - log_density(values_at(model, point)) - log_jacobian
        )
    assert np.ptp(gaps) < 1e-3


def joined(values, names, *more):
    return np.concatenate([np.ravel(x) for x in (*(values[name] for name in names), *more)])


def car_covariance(neighbours, dependence):
    adjacency = neighbours.adjacency.toarray()
    return np.linalg.pinv(np.diag(adjacency.sum(axis=1)) - dependence * adjacency, rtol=1e-10)


def poisson(log_rate):
    return stats.poisson.logpmf(COUNTS, EXPECTED * np.exp(log_rate))


def common_prior(x, dependence, neighbours=PANEL.neighbours):
    covariance = x["structured_sd"] ** 2 * car_covariance(neighbours, dependence)
    covariance += x["unstructured_sd"] ** 2 * np.eye(len(covariance))
    return (
        stats.halfnorm.logpdf([x["structured_sd"], x["unstructured_sd"], x["trend_sd"]]).sum()
        + stats.multivariate_normal.logpdf(x["level"] - x["intercept"], cov=covariance)
        + stats.norm.logpdf(np.diff(x["trend"]), 0, x["trend_sd"]).sum()
    )


def own_trends(log_rate, step_sd):
    level = stats.norm.logpdf(log_rate.mean(axis=1), 0, 1000**0.5).sum()
    return (
        level
        + stats.norm.logpdf(np.diff(log_rate), 0, step_sd[:, None]).sum()
        + poisson(log_rate).sum()
    )


@pytest.mark.parametrize(("prior", "dependence"), [("proper", 0.9), ("intrinsic", 1)])
def test_common(prior, dependence):
    assert_same_model(
        "common",
        common_data(COUNTS, EXPECTED, PANEL.neighbours, prior),
        lambda x: joined(x, COMMON, np.diff(x["trend"])),
        lambda x: common_prior(x, dependence) + poisson(x["level"][:, None] + x["trend"]).sum(),
    )


def test_common_with_no_geography():
    alone = Neighbours.from_pairs(PANEL.areas)
    assert_same_model(
        "common",
        common_data(COUNTS, EXPECTED, alone, "proper"),
        lambda x: joined(
            x, [name for name in COMMON if name != "structured_sd"], np.diff(x["trend"])
        ),
        lambda x: common_prior(x, 0.9, alone) + poisson(x["level"][:, None] + x["trend"]).sum(),
    )


@pytest.mark.parametrize("mean_guess", [[-3, 0.5, 0], [-1, 0.1, 3]])
def test_area_specific(mean_guess):
    def log_density(x):
        mean, sd = x["log_variance_mean"], x["log_variance_sd"]
        hierarchy = stats.norm.logpdf([mean, sd], 0, [1000**0.5, 2.5]).sum()
        hierarchy += stats.norm.logpdf(x["log_variance"], mean, sd).sum()
        return hierarchy + own_trends(x["log_rate"], np.exp(x["log_variance"] / 2))

    guesses = {
        "variance_mean_guess": mean_guess,
        "variance_score": -np.ones(7),
        "variance_precision": np.full(7, 0.4),
    }
    names = ["log_variance_mean", "log_variance_sd", "log_variance", "log_rate"]
    assert_same_model(
        "area_specific",
        area_specific_data(PANEL) | guesses,
        lambda x: joined(x, names),
        log_density,
    )


def test_area_flexible():
    assert_same_model(
        "area_flexible",
        area_flexible_data(PANEL),
        lambda x: joined(x, ["step_sd", "log_rate"]),
        lambda x: (
            stats.halfnorm.logpdf(x["step_sd"]).sum() + own_trends(x["log_rate"], x["step_sd"])
        ),
    )


@pytest.mark.parametrize("unusual", [False, True])
def test_excess_variance_with_every_area_in_one_component(unusual):
    def log_density(x):
        sd = x["usual_sd"] + unusual * x["extra_sd"]
        mixture = stats.norm.logpdf([x["usual_sd"], x["extra_sd"]], 0, [0.1, 10]).sum()
        mixture += stats.norm.logpdf(x["interaction"], 0, sd).sum()
        return (
            common_prior(x, 0.9)
            + mixture
            + poisson(x["level"][:, None] + x["trend"] + x["interaction"]).sum()
        )

    assert_same_model(
        "excess_variance",
        excess_variance_data(PANEL, "proper", 1 - 1e-15 if unusual else 1e-100),
        lambda x: joined(x, [*COMMON, "usual_sd", "extra_sd", "interaction"], np.diff(x["trend"])),
        log_density,
    )


def test_excess_variance_mixes_its_components_area_by_area():
    usual, mixed = (
        stanli.Model(
            stan_code=program_source("excess_variance"),
            data=excess_variance_data(PANEL, "proper", share),
        )
        for share in (1e-100, 0.3)
    )
    point = np.random.default_rng(1).normal(0, 0.7, usual.n_unconstrained)
    ratio = np.exp(values_at(usual, point)["log_odds"] - logit(1e-100))
    gain = mixed.log_prob_grad(point)[0] - usual.log_prob_grad(point)[0]
    assert gain == pytest.approx(np.log((0.7 + 0.3 * ratio) / 0.7).sum())


def test_uncut_mixture():
    def own_rates(x):
        sd = np.exp((x["log_variance_mean"] + x["log_variance_sd"] * x["variance_raw"]) / 2)
        return x["own_level"][:, None] + sd[:, None] * x["own_raw"] @ pilot.walk_root(4).T, sd

    def log_density(x):
        log_rate, sd = own_rates(x)
        mean, spread = x["log_variance_mean"], x["log_variance_sd"]
        own = (
            own_trends(log_rate, sd)
            - poisson(log_rate).sum()
            + stats.norm.logpdf(2 * np.log(sd), mean, spread).sum()
        )
        shared = poisson(x["level"][:, None] + x["trend"]).sum(axis=1)
        mixed = np.logaddexp(
            np.log(0.9) + shared, np.log(0.1) + poisson(log_rate).sum(axis=1)
        ).sum()
        return (
            common_prior(x, 0.9)
            + own
            + mixed
            + stats.norm.logpdf([mean, spread], 0, [1000**0.5, 2.5]).sum()
        )

    data = common_data(COUNTS, EXPECTED, PANEL.neighbours, "proper")
    assert_same_model(
        "uncut_mixture",
        data | {"prior_unusual": 0.1, "own_basis": pilot.walk_root(4)},
        lambda x: joined(
            x,
            [*COMMON, "log_variance_mean", "log_variance_sd"],
            np.diff(x["trend"]),
            own_rates(x)[0],
            np.log(own_rates(x)[1]),
        ),
        log_density,
    )


def test_flex_choice():
    log_ratio = np.random.default_rng(2).normal(0, 2, (4, 7, 4))
    data = flex_choice_data(log_ratio, PANEL.neighbours, 3.0)
    covariance = car_covariance(PANEL.neighbours, 1)
    variances, modes = np.linalg.eigh(covariance)
    # The three modes that the constraints remove are independent standard normals.
    spare = data["car_variance"] == 0

    def log_density(x):
        common = expit(logit(x["common_share"]) + x["area_effect"][:, None] + x["period_effect"])
        return (
            stats.halfnorm.logpdf([x["area_sd"], x["period_sd"]]).sum()
            + stats.norm.logpdf(
                x["area_effect"] @ modes[:, 3:], 0, x["area_sd"] * np.sqrt(variances[3:])
            ).sum()
            + stats.norm.logpdf(x["area_raw"][spare]).sum()
            + stats.norm.logpdf(np.diff(x["period_effect"]), 0, x["period_sd"]).sum()
            + np.log(common + (1 - common) * np.exp(log_ratio)).mean(axis=0).sum()
        )

    def coordinates(x):
        effects = x["area_effect"] @ modes[:, 3:], x["area_raw"][spare], np.diff(x["period_effect"])
        return joined(x, ["common_share", "area_sd", "period_sd"], *effects)

    assert_same_model("flex_choice", data, coordinates, log_density)

"""A simulation's design, and the two stages that carry it out."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from offtrend.core.neighbours import CAR_DEPENDENCE, Neighbours
from offtrend.core.panel import Panel
from offtrend.core.seeds import stream
from offtrend.core.settings import Settings
from offtrend.core.types import Booleans, Floats
from offtrend.errors import InputError
from offtrend.simulation import fields, placement
from offtrend.simulation.patterns import Pattern, departures, periods_needed
from offtrend.simulation.truth import Truth


class Design(Settings):
    """The defaults are the thesis's first data set (section 2.1), with SDs fitted to its counts."""

    periods: int = Field(default=15, ge=3, le=5000)
    unusual: int = Field(default=15, ge=0)
    placement: Literal["isolated", "clustered"] = "isolated"
    preference: float = Field(default=20, ge=0)
    pattern: Pattern = "isolated"
    spatial_prior: Literal["proper", "intrinsic"] = "intrinsic"
    structured_sd: float = Field(default=0.08, ge=0, le=2)
    unstructured_sd: float = Field(default=0.12, ge=0, le=2)
    step_sd: float = Field(default=0.15, ge=0, le=1)
    expected_scale: float = Field(default=1, gt=0)
    noise_sd: float = Field(default=0, ge=0, le=2)
    drift_sd: float = Field(default=0, ge=0, le=2)
    drift_correlation: float = Field(default=0.8, ge=0, lt=1)

    @model_validator(mode="after")
    def _pattern_fits(self) -> Self:
        needed = periods_needed(self.pattern)
        if self.unusual and self.periods < needed:
            raise ValueError(f"the pattern '{self.pattern}' needs at least {needed} periods")
        return self


# The thesis's second data set (section 7.4), whose CAR has variance 0.02.
CLUSTERED = Design(
    placement="clustered",
    pattern="late-rise",
    spatial_prior="proper",
    structured_sd=0.1414,
    unstructured_sd=0,
    step_sd=0.1,
)


def choose_areas(
    design: Design, neighbours: Neighbours, expected: Floats, seed: int
) -> tuple[Floats, Booleans]:
    """Each area's log relative risk, and whether it is unusual. `expected` is by area."""
    if 2 * design.unusual >= len(expected):
        raise InputError(
            f"{design.unusual} unusual areas are not a minority of the map's {len(expected)}."
        )
    rng = stream(seed, "areas")
    structured = fields.car_field(neighbours, CAR_DEPENDENCE[design.spatial_prior], rng)
    risk = design.structured_sd * structured + rng.normal(0, design.unstructured_sd, len(expected))
    if design.placement == "isolated":
        return risk, placement.place_isolated(neighbours, expected, risk, design.unusual)
    return risk, placement.place_clustered(neighbours, design.unusual, design.preference, rng)


def simulate_counts(
    design: Design,
    neighbours: Neighbours,
    expected: Floats,
    risk: Floats,
    unusual: Booleans,
    seed: int,
) -> tuple[Panel, Truth]:
    """`expected` is by area, or by area and period."""
    rng = stream(seed, "counts")
    shape = (len(expected), design.periods)
    expected = design.expected_scale * np.broadcast_to(expected.reshape(shape[0], -1), shape)
    trend = fields.random_walk(design.periods, design.step_sd, rng)
    departure = np.zeros(shape)
    if unusual.any():
        departure[unusual] = departures(design.pattern, int(unusual.sum()), design.periods, rng)
    noise = rng.normal(0, design.noise_sd, shape)
    drift = fields.autoregression(shape, design.drift_sd, design.drift_correlation, rng)
    counts = rng.poisson(expected * np.exp(risk[:, None] + trend + departure + noise + drift))
    periods = tuple(str(period + 1) for period in range(design.periods))
    return Panel(periods, counts.astype(float), expected, neighbours), Truth(
        unusual, departure, trend
    )


def simulate(
    design: Design, neighbours: Neighbours, expected: Floats, seed: int
) -> tuple[Panel, Truth]:
    typical = np.median(expected.reshape(len(expected), -1), axis=1)
    risk, unusual = choose_areas(design, neighbours, typical, seed)
    return simulate_counts(design, neighbours, expected, risk, unusual, seed)

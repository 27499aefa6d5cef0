"""Check a method's assumptions against the data, and say what a failure means for its flags."""

import numpy as np

from offtrend.core.detection import Check
from offtrend.core.panel import Panel
from offtrend.core.separable import separable_fit
from offtrend.core.types import Floats
from offtrend.methods import Method

# Beyond these, and beyond chance, a Poisson method's error rate is visibly wrong.
MAX_DISPERSION = 1.2
MAX_CORRELATION = 0.1
MAX_LEVEL_DISPERSION = 1.5
_NULL_AREAS = 2000


def check_assumptions(panel: Panel, method: Method) -> tuple[Check, ...]:
    """Test the counts for overdispersion and autocorrelation, and return a Check for each.

    Both tests compare a median over areas, which a minority cannot move, with that of simulated
    Poisson data. If the method assumes that areas share one level, that is tested too.
    """
    counts, expected = panel.filled()
    fitted = separable_fit(counts, expected)
    rng = np.random.default_rng(0)
    nulls = np.array(
        [
            _typical_residuals(rng.poisson(fitted).astype(float), expected)
            for _ in range(max(1, _NULL_AREAS // len(counts)))
        ]
    )
    variance, correlation = _typical_residuals(counts, expected)
    dispersion = variance / max(nulls[:, 0].mean(), 1e-12)
    correlation -= nulls[:, 1].mean()
    # Three standard errors of a median.
    chance = 3 * 1.25 / np.sqrt(max(panel.observed.sum() - len(counts), 1))

    def judge(name: str, value: float, within: bool, finding: str, harm: str) -> Check:
        if within:
            return Check(name, value, True, finding, "That is slight, or within chance.")
        if method.allows_noise:
            return Check(name, value, True, finding, f"{method.name} allows for this.")
        advice = f"{method.name} does not allow for this, so {harm}. Use the method joint."
        return Check(name, value, False, finding, advice)

    checks = [
        judge(
            "Overdispersion",
            dispersion,
            dispersion <= max(MAX_DISPERSION, 1 + np.sqrt(2) * chance),
            f"A typical area varies about the trend {dispersion:.2f} times as much as Poisson "
            "noise would.",
            "more of its flags are false than it states",
        ),
        judge(
            "Residual autocorrelation",
            correlation,
            correlation <= max(MAX_CORRELATION, chance),
            f"A typical area's residuals have a correlation of {correlation:.2f} from one period "
            "to the next.",
            "it will take ordinary slow drift for a departure",
        ),
    ]
    if not method.allows_levels:
        used = panel.observed.any(axis=1)
        mean = expected[used] @ (counts.sum(axis=0) / np.maximum(expected.sum(axis=0), 1e-300))
        # 0.455 is the median of a chi-squared variable with one degree of freedom.
        spread = np.median((counts[used].sum(axis=1) - mean) ** 2 / np.maximum(mean, 1e-12)) / 0.455
        checks.append(
            judge(
                "Differences in level",
                float(spread),
                spread <= max(MAX_LEVEL_DISPERSION, 1 + 7 / np.sqrt(used.sum())),
                f"The areas' overall risks vary {spread:.1f} times as much as chance allows.",
                "it will flag areas whose risk is steady but not average",
            )
        )
    return tuple(checks)


def _typical_residuals(counts: Floats, expected: Floats) -> tuple[float, float]:
    """Return the medians over areas of the Pearson residuals' variance and lag-1 correlation."""
    fitted = separable_fit(counts, expected)
    residual = (counts - fitted) / np.sqrt(np.maximum(fitted, 1e-300))
    squares, cells = (residual**2).sum(axis=1), (fitted > 0).sum(axis=1)
    used = (squares > 1e-12) & (cells > 1)
    if not used.any():
        return 0.0, 0.0
    lagged = (residual[:, 1:] * residual[:, :-1]).sum(axis=1)
    return (
        float(np.median(squares[used] / (cells[used] - 1))),
        float(np.median(lagged[used] / squares[used])),
    )

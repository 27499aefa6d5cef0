"""Whether a Stan fit can be trusted."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Self

MAX_HYPER_RHAT = 1.01
MAX_RHAT = 1.02
MIN_ESS = 400


@dataclass(frozen=True)
class Convergence:
    """Rank-normalised R-hat and bulk ESS (Vehtari and others, 2021) at their worst in one fit."""

    model: str
    engine: str
    draws: int
    extended: bool
    divergences: int
    max_hyper_rhat: float
    max_rhat: float
    min_ess: float

    @classmethod
    def from_record(cls, record: Mapping[Any, Any]) -> Self:
        """Read back from a fit's attributes or from run.json, where null stands for NaN."""
        values: dict[str, Any] = {
            field.name: float("nan") if record[field.name] is None else record[field.name]
            for field in fields(cls)
        }
        return cls(**{f.name: f.type(values[f.name]) for f in fields(cls)})  # type: ignore[operator]

    @property
    def faults(self) -> list[str]:
        # Each test is phrased so that NaN fails it.
        tests = {
            f"{self.divergences} divergent transitions": self.divergences == 0,
            f"hyperparameter R-hat {self.max_hyper_rhat:.3f}": self.max_hyper_rhat
            <= MAX_HYPER_RHAT,
            f"R-hat {self.max_rhat:.3f}": self.max_rhat <= MAX_RHAT,
            f"bulk ESS {self.min_ess:.0f}": self.min_ess >= MIN_ESS,
        }
        return [fault for fault, passed in tests.items() if not passed]

    @property
    def converged(self) -> bool:
        return not self.faults

    @property
    def warnings(self) -> list[str]:
        """What every output that uses this fit has to say."""
        if self.converged:
            return []
        return [
            f"The {self.model} model did not converge ({', '.join(self.faults)}). "
            "Do not rely on results that use it."
        ]

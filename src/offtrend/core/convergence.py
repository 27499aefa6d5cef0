"""Whether a fit by Markov chains can be trusted."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Self

MAX_HYPER_RHAT = 1.01
MAX_RHAT = 1.02
MIN_ESS = 400
MIN_BFMI = 0.3


@dataclass(frozen=True)
class Convergence:
    """R-hat, ESS (Vehtari and others, 2021) and the energy diagnostic, at their worst in one fit.

    The tail ESS and the energy diagnostic only give a warning. Older files lack them.
    """

    model: str
    engine: str
    draws: int
    extended: bool
    divergences: int
    max_hyper_rhat: float
    max_rhat: float
    min_ess: float
    min_tail_ess: float = math.nan
    min_bfmi: float = math.nan

    @classmethod
    def from_record(cls, record: Mapping[Any, Any]) -> Self:
        """Read the diagnostics from a fit's attributes or from run.json, where null means NaN."""
        values: dict[str, Any] = {
            field.name: math.nan if record.get(field.name) is None else record[field.name]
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
        """Return the warnings that every output which uses this fit has to show."""
        if self.converged:
            tests = {
                f"tail ESS {self.min_tail_ess:.0f}": self.min_tail_ess < MIN_ESS,
                f"E-BFMI {self.min_bfmi:.2f}": self.min_bfmi < MIN_BFMI,
            }
            doubts = ", ".join(doubt for doubt, failed in tests.items() if failed)
            text = (
                f"The {self.model} model's tails are poorly sampled ({doubts}), "
                "so probabilities near 0 or 1 are rough."
            )
            return [text] if doubts else []
        return [
            f"The {self.model} model did not converge ({', '.join(self.faults)}). "
            "Do not rely on results that use it."
        ]

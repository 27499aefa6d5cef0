"""The record of how the input was understood."""

from dataclasses import dataclass, field

from offtrend.core.advice import Remedy, advise
from offtrend.reading.balance import Balance


@dataclass
class ReadingLog:
    """`notes` say how the input was understood. `warnings` say what might make a result wrong.

    `checks` has each plausibility check that could be made, and whether it passed.
    """

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    balance: Balance = field(default_factory=Balance)
    checks: dict[str, bool] = field(default_factory=dict)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def warn(self, text: str, *remedies: Remedy) -> None:
        if (warning := advise(text, *remedies)) not in self.warnings:
            self.warnings.append(warning)

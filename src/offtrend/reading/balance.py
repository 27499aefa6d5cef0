"""The balance of cases: those in the file equal those analysed plus those left out."""

from dataclasses import dataclass, field


@dataclass
class Balance:
    """A tally of the cases in the file, those analysed, and those left out for each reason.

    Only stated counts are cases here. A suppressed or missing count adds nothing.
    """

    in_file: int = 0
    analysed: int = 0
    left_out: dict[str, int] = field(default_factory=dict)

    def leave_out(self, reason: str, cases: float) -> None:
        self.left_out[reason] = self.left_out.get(reason, 0) + round(cases)

    def close(self, analysed: float) -> None:
        """Check that the cases in the file equal those analysed plus those left out.

        Each side is counted by its own route, so a stage that loses cases is caught here.
        """
        self.analysed = round(analysed)
        if difference := self.in_file - self.analysed - sum(self.left_out.values()):
            raise RuntimeError(
                f"The cases do not balance: {difference:,} are neither analysed nor left out "
                f"({self}). This is a fault in offtrend, so please report it."
            )

    def lines(self) -> list[tuple[str, int]]:
        left_out = [(f"Left out: {reason}", cases) for reason, cases in self.left_out.items()]
        return [("In the file", self.in_file), *left_out, ("Analysed", self.analysed)]

    def sentence(self) -> str:
        if not self.left_out:
            return f"All {self.in_file:,} cases in the file are analysed."
        parts = "; ".join(f"{reason}, {cases:,}" for reason, cases in self.left_out.items())
        return (
            f"Of the {self.in_file:,} cases in the file, {self.analysed:,} are analysed. "
            f"Left out: {parts}."
        )

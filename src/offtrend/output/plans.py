"""Save with a result the plan by which its table was read."""

from pathlib import Path

from offtrend.output.atomic import write_text
from offtrend.reading.plan.model import Plan
from offtrend.reading.plan.writing import Evidence, may_replace, plan_text, stamped

_WRITER = "offtrend with these results"


def save_plan(plan: Plan | None, evidence: Evidence, folder: Path, scratch: Path) -> None:
    """Write plan.yaml or, if the folder has one that the analyst saved or edited, plan-used.yaml.

    The file goes into `scratch`, from which `atomic.staged` moves it to `folder`.
    """
    if plan is not None:
        own = may_replace(folder / "plan.yaml", _WRITER)
        text = stamped(plan_text(plan, evidence), _WRITER)
        write_text(scratch / ("plan.yaml" if own else "plan-used.yaml"), text)

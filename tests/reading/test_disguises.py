"""However a known table is disguised: the right Panel, or advice that leads to it."""

import os

import pytest
from disguises import disguise
from following import attempt, follow

USUAL = 120 if os.environ.get("OFFTREND_TEST_ALL") else 40


@pytest.mark.parametrize("seed", range(int(os.environ.get("OFFTREND_DISGUISES", USUAL))))
def test_never_a_different_panel_in_silence(seed, tmp_path):
    case = disguise(seed, tmp_path)
    reading, messages = attempt(case.arguments)
    if not (reading and case.is_right(reading.panel)):
        assert messages, case.steps
        assert follow(case.arguments, case.is_right), (case.steps, messages)

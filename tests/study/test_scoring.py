"""The study's map, and its scores."""

import numpy as np
import pytest

from offtrend.errors import InputError
from offtrend.study.area_map import ExpectedSettings, MapSettings, clean_map
from offtrend.study.scoring import Confusion, hits_in_top_k


def test_the_default_map_is_connected_and_can_lose_an_area():
    area_map, notes = clean_map(MapSettings(), ExpectedSettings())
    assert len(area_map.expected) == 262 and np.median(area_map.expected) == pytest.approx(30)
    assert area_map.neighbours.component.max() == 0 and "Repaired 10 " in notes[1]
    assert (
        len(clean_map(MapSettings(drop={"AREANAME": ["Chiyoda-ku"]}), ExpectedSettings())[0].shapes)
        == 261
    )
    with pytest.raises(InputError, match="no area has AREANAME Atlantis"):
        clean_map(MapSettings(drop={"AREANAME": ["Atlantis"]}), ExpectedSettings())


def test_scores_by_hand():
    unusual = np.array([1, 1, 1, 0, 0, 0, 0], dtype=bool)
    confusion = Confusion.of(np.array([1, 1, 0, 1, 0, 0, 0], dtype=bool), unusual)
    assert (confusion.fpr, confusion.fnr) == (1 / 4, 1 / 3)
    assert hits_in_top_k(np.array([9, 2, np.nan, 8, 2, 0, 0]), unusual) == 1

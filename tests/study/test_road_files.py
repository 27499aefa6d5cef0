"""Fetching and reading the paper's file, from repositories that these tests make."""

from dataclasses import replace

import pandas as pd
import pytest
from helpers import DATA, ROOT, long_table, needs_data

from offtrend.errors import InputError
from offtrend.study import fetching
from offtrend.study.road_files import RoadData, RoadFiles
from tools.stand_in import write_road_file

COUNTS = long_table(range(1, 5), range(2005, 2008)).set_axis(
    ["region", "period", "count", "exposure"], axis=1
)
NEIGHBOURS = pd.DataFrame({"region": [1, 2, 2, 4], "neighbour": [2, 1, 4, 2]})


def test_the_r_file_gives_back_its_tables_with_an_island(tmp_path):
    file = write_road_file(COUNTS, NEIGHBOURS, tmp_path)
    tables = RoadData.parse(file.read_bytes(), file).tables()
    for found, saved in zip(tables, (COUNTS, NEIGHBOURS), strict=True):
        pd.testing.assert_frame_equal(found, saved, check_dtype=False)
    with pytest.raises(InputError, match="not an R file with a list"):
        RoadData.parse(file.read_bytes()[:80], file)


def test_other_numbers_are_refused(tmp_path):
    write_road_file(COUNTS, NEIGHBOURS, tmp_path / "copy")
    files = replace(RoadFiles.published(), cache=tmp_path / "cache")
    with pytest.raises(InputError, match=r"checksum of bm-data\.rds differs"):
        files.fetch(str(tmp_path / "copy"))
    assert files.missing()


@needs_data
def test_the_authors_numbers_are_accepted_however_they_were_saved(tmp_path):
    tables = (pd.read_csv(DATA / "england-roads" / x) for x in ("counts.csv", "adjacency.csv"))
    write_road_file(*tables, tmp_path / "copy")
    files = replace(RoadFiles.published(), cache=tmp_path / "cache")
    files.fetch(str(tmp_path / "copy"))
    assert files.missing() == []


def test_one_message_says_all_that_could_not_be_fetched(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit) as stop:
        fetching.main(str(ROOT / "workflow/paper.yaml"), "paper_url=absent", "thesis_url=absent")
    assert str(stop.value).startswith("The paper's data could not be fetched from absent")
    assert all(x in str(stop.value) for x in ("ROADS_DATA=", "PAPER_URL=", "THESIS_DATA="))

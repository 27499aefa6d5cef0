"""What was released keeps working: its names, and the files that it stored.

Only ever add to released/: new names, and a folder for each new format.
"""

import inspect
import shutil

import pandas as pd
import pytest
import yaml
from helpers import ROOT

import offtrend
from offtrend.cli import build_parser
from offtrend.core.context import Context
from offtrend.methods import METHODS
from offtrend.methods.runner import run_method
from offtrend.output.netcdf import load_panel, load_tree, load_truth
from offtrend.output.run_folder import read_run, write_results
from offtrend.study import rates
from offtrend.study.area_map import StudyMap
from offtrend.study.comparison import score_run
from offtrend.study.config import StudyConfig

RELEASED = ROOT / "tests/released"
STUDY, REPLICATED = RELEASED / "format-1/study", RELEASED / "format-1/replicated"


def public_names():
    (commands,) = (a.choices for a in build_parser()._actions if a.dest == "command")
    schema = StudyConfig.model_json_schema()
    return {
        "detect": list(inspect.signature(offtrend.detect).parameters),
        "monitor": list(inspect.signature(offtrend.monitor).parameters),
        "Result": [name for name in vars(offtrend.Result) if name[0] != "_"],
        **{
            f"offtrend {name}": [flag for a in parser._actions for flag in a.option_strings]
            for name, parser in commands.items()
        },
        **{name: list(m.load().MethodSettings.model_fields) for name, m in METHODS.items()},
        "config": list(schema["properties"]),
        **{f"config {name}": list(part["properties"]) for name, part in schema["$defs"].items()},
    }


def test_no_released_name_has_gone():
    released, now = yaml.safe_load((RELEASED / "names.yaml").read_text()), public_names()
    for group, names in released.items():
        assert set(names) <= set(now[group]), group
    assert now["detect"][:6] == ["counts", "map", "neighbours", "method", "fdr", "seed"]


@pytest.mark.parametrize("folder", [STUDY, REPLICATED])
def test_a_stored_config_opens_whole(folder, tmp_path, monkeypatch):
    shutil.copy(folder.parent / "map.geojson", tmp_path)
    monkeypatch.chdir(tmp_path)
    stored = yaml.safe_load((folder / "config.yaml").read_text())

    def assert_within(old, new):
        if isinstance(old, dict):
            for key in old:
                assert_within(old[key], new[key])
        else:
            assert old == new

    assert_within(stored, StudyConfig.parse(stored, "config").model_dump())


@pytest.mark.parametrize("method", ["joint", "cusum", "baystdetect"])
def test_stored_panels_and_fits_give_every_stored_column(method, tmp_path):
    data = STUDY / "isolated"
    done = {file.stem: load_tree(file) for file in (data / "steps").glob("*.nc")}
    run = read_run(data / method / "run.json")
    settings = {key: value for key, value in run["settings"].items() if key != "stan"}
    found = run_method(method, load_panel(data / "panel.nc"), settings, Context(), done)
    write_results(found, tmp_path, {})
    assert run.keys() <= read_run(tmp_path / "run.json").keys()
    for table in (data / method).glob("*.csv"):
        old, new = pd.read_csv(table), pd.read_csv(tmp_path / table.name)
        assert set(old) <= set(new)
        # joint has no stored step. It is fitted afresh, and may improve.
        if method != "joint":
            pd.testing.assert_frame_equal(old, new[old.columns], rtol=1e-5)


def test_stored_results_give_the_stored_comparisons():
    truth = load_truth(STUDY / "isolated/truth.nc")
    old = pd.read_csv(STUDY / "comparison.csv").set_index("method").loc["baystdetect"]
    new = score_run("isolated", STUDY / "isolated/baystdetect/run.json", truth)
    assert {key: new[key] for key in old.index} == pytest.approx(old.to_dict())

    scores = rates.gather([str(REPLICATED / "replicates/S1/joint/1-2.nc")], {"joint": 2})
    for name, table in {"rates": rates.error_rates, "calibration": rates.calibration}.items():
        old = pd.read_csv(REPLICATED / f"{name}.csv")
        new = table(scores)[old.columns].reset_index(drop=True)
        pd.testing.assert_frame_equal(old, new, check_dtype=False)


def test_a_stored_map_opens():
    stored, panel = StudyMap.load(STUDY / "map/map.nc"), load_panel(STUDY / "isolated/panel.nc")
    assert list(stored.expected) == list(range(30, 42)) and stored.shapes.is_valid.all()
    assert stored.neighbours.pairs() == panel.neighbours.pairs()

import re

import matplotlib
from helpers import ROOT

from offtrend.cli.samples import write_example


def test_the_cells_lead_to_a_map_of_the_diverging_areas(tmp_path, monkeypatch):
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    write_example(tmp_path / "demo")
    page, names = (ROOT / "docs/tutorials/notebook.md").read_text("utf-8"), {}
    for cell in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(cell, names)
    outlines = names["axes"].collections[-1].get_paths()
    assert len(outlines) == len(names["diverging"]) > 0 and names["areas"].crs == 3857
    assert names["again"].areas["diverging"].equals(names["areas"]["diverging"])

"""The doubt that a graph joined by position is in another order than the counts."""

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, island, needs_data, read

DOUBT = "may be in another order than the counts"


def doubted(table, graph, area_map=None):
    return any(DOUBT in warning for warning in read(table, area_map, graph)[1].warnings)


def as_inla(neighbours, path):
    rows = [
        [area + 1, len(own := neighbours.of(area)), *own + 1]
        for area in range(len(neighbours.areas))
    ]
    path.write_text(f"{len(rows)}\n" + "\n".join(" ".join(map(str, row)) for row in rows))
    return path


def shuffled(table, column, seed):
    order = np.random.default_rng(seed).permutation(table[column].unique())
    return table.set_index(column).loc[order].reset_index()


@pytest.fixture(scope="module")
def patterned():
    shapes = island(80)[0]
    mean = 50 * np.exp(shapes.representative_point().x.to_numpy())
    counts = np.random.default_rng(1).poisson(mean[:, None], (80, 4))
    table = pd.DataFrame(counts, shapes.index, range(2001, 2005)).stack()
    return table.rename_axis(["area", "year"]).rename("count").reset_index().assign(expected=50)


def test_only_a_graph_that_rests_on_row_order_is_doubted(patterned, tmp_path):
    graph, mixed = as_inla(island(80)[1], tmp_path / "map.graph"), shuffled(patterned, "area", 1)
    assert not doubted(patterned, graph) and doubted(mixed, graph)
    assert doubted(mixed.drop(columns="expected"), graph)
    assert not doubted(mixed, graph, island(80)[0].rename_axis("area").reset_index())
    flat = patterned.assign(count=np.random.default_rng(2).poisson(50, len(patterned)))
    assert not doubted(flat, pd.DataFrame(island(80)[1].pairs(), columns=["area", "neighbour"]))


@needs_data
def test_glasgow_is_doubted_only_when_shuffled_and_the_roads_always(tmp_path):
    table = pd.read_csv(DATA / "glasgow/counts.csv")
    graph = as_inla(
        read(table, DATA / "glasgow/regions.geojson")[0].neighbours, tmp_path / "g.graph"
    )
    assert not doubted(table, graph)
    assert all(doubted(shuffled(table, "region", seed), graph) for seed in range(3))
    assert doubted(DATA / "england-roads/counts.csv", DATA / "england-roads/adjacency.csv")

"""Maps and neighbour files, joined by identifier."""

import zipfile

import geopandas as gpd
import pandas as pd
import pytest
import shapely
from helpers import long_table, read

from offtrend.errors import InputError

AREAS = ["01001", "01002", "02001", "10001"]
TABLE = long_table(AREAS)
# Three in a row, and an island.
PAIRS = [("01001", "01002"), ("01002", "02001")]
MAP = gpd.GeoDataFrame(
    {"row": range(4), "GEOID": AREAS, "NAME": ["Ash", "Beech", "Cedar", "Dún"]},
    geometry=[shapely.box(x, 0, x + 1, 1) for x in (0, 1, 2, 5)],
    crs=27700,
)[::-1]


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
@pytest.mark.parametrize(
    "name", ["map.shp", "map.geojson", "map.gpkg", "map.parquet", "map.zip", "bare.shp"]
)
def test_map_formats(tmp_path, name):
    path = tmp_path / name
    if name == "map.zip":
        MAP.to_file(tmp_path / "map.shp")
        with zipfile.ZipFile(path, "w") as archive:
            for part in ("shp", "shx", "dbf", "cpg"):
                archive.write(tmp_path / f"map.{part}", f"folder/map.{part}")
    elif name == "map.parquet":
        MAP.to_parquet(path)
    else:
        (MAP.set_crs(None, allow_override=True) if name == "bare.shp" else MAP).to_file(path)
    panel, account = read(TABLE, path)
    assert panel.neighbours.pairs() == PAIRS and panel.label(3) == "Dún (10001)"
    assert any("Islands" in note and "10001" in note for note in account.notes)


@pytest.mark.parametrize(
    ("name", "text", "by_position"),
    [
        ("edges.csv", "from,to\n01001,01002\n02001,01002\n", False),
        ("edges.csv", "01001;01002\n01002;02001\n", False),
        (
            "edges.csv",
            '"","region","neighbour","weight"\n1,1001,1002,1\n2,1002,2001,1\n3,1001,2001,0\n',
            False,
        ),
        (
            "matrix.csv",
            ",10001,01001,01002,02001\n10001,0,0,0,0\n01001,0,0,1,0\n01002,0,1,0,1\n02001,0,0,1,0\n",
            False,
        ),
        ("matrix.csv", "0,1,0,0\n1,0,1,0\n0,1,0,0\n0,0,0,0\n", True),
        (
            "matrix.csv",
            '"","V1","V2","V3","V4"\n"0",0,1,0,0\n"1",1,0,1,0\n"2",0,1,0,0\n"3",0,0,0,0\n',
            True,
        ),
        (
            "w.gal",
            "0 4 map GEOID\n10001 0\n\n01001 1\n01002\n01002 2\n01001 02001\n02001 1\n01002\n",
            False,
        ),
        ("w.graph", "4\n1 1 2\n2 2 1 3\n3 1 2\n4 0\n", True),
        ("w.txt", "list(num = c(1, 2, 1, 0),\nadj = c(2,\n1, 3,\n2), sumNumNeigh = 4)", True),
    ],
)
def test_neighbour_formats(write, name, text, by_position):
    panel, account = read(TABLE, neighbours=write(text, name))
    assert panel.neighbours.pairs() == PAIRS
    assert any("positions" in warning for warning in account.warnings) == by_position


def test_neighbours_from_a_dataframe():
    assert read(TABLE, neighbours=pd.DataFrame(PAIRS))[0].neighbours.pairs() == PAIRS


def test_leading_zeros_are_restored_from_the_map():
    panel, account = read(TABLE.astype({"area": int}), MAP)
    assert list(panel.areas) == AREAS and any("1001 is 01001" in note for note in account.notes)


def test_zeros_are_not_restored_where_two_areas_could_have_them():
    table = long_table(["1001", *AREAS[1:]])
    panel, account = read(table, pd.concat([MAP, MAP[:1].assign(GEOID="001001")]))
    assert "1001" in panel.areas and any("not on the map: 1001" in w for w in account.warnings)


def test_unmatched_areas_are_listed_on_both_sides():
    _, account = read(long_table([*AREAS[:3], "99999"]), MAP)
    assert "not in the table, so left out: 10001" in account.warnings[0]
    assert "not on the map: 99999" in account.warnings[1]


def test_polygons_that_share_an_identifier_are_one_area():
    bridge = MAP[:1].assign(geometry=[shapely.box(3, 0, 4, 1)])
    assert read(TABLE, pd.concat([MAP, bridge]))[0].neighbours.pairs() == [
        *PAIRS,
        ("02001", "10001"),
    ]


def test_the_maps_column_is_not_guessed_between_two_that_fit():
    both = MAP.assign(other=AREAS)
    with pytest.raises(InputError, match="--map-id"):
        read(TABLE, both)
    assert read(TABLE, both, map_id="GEOID")[0].neighbours.pairs() == PAIRS


def test_with_no_geography_it_says_so():
    panel, account = read(TABLE)
    assert not len(panel.neighbours.edges) and "no spatial term" in account.warnings[0]


@pytest.mark.parametrize(
    ("role", "name", "text", "message"),
    [
        ("map", "map.geojson", "{", "cannot be read as a map"),
        (
            "map",
            "map.geojson",
            MAP.assign(GEOID=list("wxyz")).to_json(),
            "no column holds the table's areas",
        ),
        ("neighbours", "edges.csv", "from,to\nw,x\nx,y\n", "are not the table's"),
        ("neighbours", "edges.csv", "from,to\n", "joins none of the table's areas"),
        ("neighbours", "w.graph", "4\n1 1 2\n2 2 1\n", "goes wrong near area 2"),
        (
            "neighbours",
            "w.graph",
            "3\n1 1 2\n2 1 1\n3 0\n",
            "only by position, and the table has 4",
        ),
    ],
)
def test_geography_that_does_not_fit(write, role, name, text, message):
    with pytest.raises(InputError, match=f"{name}: .*{message}"):
        read(TABLE, **{role: write(text, name)})


def test_row_names_with_a_gap_are_positions_in_a_renumbered_table(write):
    matrix = write(",V1,V2,V3,V4\n1,0,0,0,1\n2,0,0,1,0\n4,0,1,0,0\n5,1,0,0,0\n", "matrix.csv")
    panel, account = read(long_table(list("1234")), neighbours=matrix)
    assert (
        panel.neighbours.pairs() == [("1", "4"), ("2", "3")] and "positions" in account.warnings[0]
    )


def test_edges_numbered_from_zero_do_not_join_areas_numbered_from_one():
    with pytest.raises(InputError, match="from 0"):
        read(long_table(list("1234")), neighbours=pd.DataFrame([(0, 1), (1, 2), (2, 3)]))

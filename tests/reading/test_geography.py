"""Maps and neighbour files, joined by identifier."""

import zipfile
from itertools import pairwise

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from helpers import assert_same_panel, long_table, read

from offtrend.core.geometry.nearest import nearest_areas
from offtrend.errors import InputError
from offtrend.report.outlines import svg_outlines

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


def line_of(points, **columns):
    areas = [f"P{n}" for n in range(len(points))]
    east, north = np.transpose(points)
    names = columns or {"x": east, "y": north}
    return long_table(areas), pd.DataFrame({"id": areas, **names})


def test_windows_grow_from_the_points_and_not_from_their_regions():
    points = np.random.default_rng(4).normal(0, 5000, (40, 2))
    panel, _ = read(*line_of(points))
    distances = np.linalg.norm(points[:, None] - points, axis=-1)
    assert np.array_equal(nearest_areas(panel, 5), distances.argsort(axis=1)[:, :5])


def test_points_across_the_world_have_their_neighbours_on_the_sphere():
    east, north = [179.5, -179.5, 0.5, 100, -70, 20, 150], [10.1, 11, 50, 1, -10, -30, 60]
    panel, _ = read(*line_of(np.zeros((7, 2)), longitude=east, latitude=north))
    assert nearest_areas(panel, 2)[0, 1] == 1 and ("P0", "P1") in panel.neighbours.pairs()
    assert not panel.neighbours.islands


def test_areas_may_share_a_point():
    panel, _ = read(*line_of([(0, 0), (0, 0), (900, 0), (0, 900)]))
    assert (
        nearest_areas(panel, 2)[:2, 1].tolist() == [1, 0]
        and ("P0", "P1") in panel.neighbours.pairs()
    )


@pytest.mark.parametrize("split", [True, False])
def test_a_map_that_crosses_180_degrees(split):
    halves = shapely.box(179.5, 0, 180, 1) | shapely.box(-180, 0, -179.5, 1)
    middle = (
        halves if split else shapely.Polygon([(179.5, 0), (-179.5, 0), (-179.5, 1), (179.5, 1)])
    )
    boxes = [
        shapely.box(178.5, 0, 179.5, 1),
        middle,
        *(shapely.box(x, 0, x + 1, 1) for x in (-179.5, -178.5)),
    ]
    panel, _ = read(TABLE, gpd.GeoDataFrame({"code": AREAS}, geometry=boxes, crs=4326))
    assert panel.neighbours.pairs() == list(pairwise(AREAS))
    assert nearest_areas(panel, 2)[0, 1] == 1
    drawn = svg_outlines(panel.geometry)
    assert drawn["width"] / drawn["height"] == pytest.approx(4, rel=0.01)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        (
            "w.gal",
            '0 4 "Census 2020" GEOID\n10001 0\n\n01001 1\n01002\n'
            "01002 2\n01001 02001\n02001 1\n01002\n",
        ),
        ("w.gwt", "0 4 2020_tracts GEOID\n01001 01002 1.5\n01002 02001 0\n"),
    ],
)
def test_geodas_files(write, name, text):
    assert read(TABLE, neighbours=write(text, name))[0].neighbours.pairs() == PAIRS


def test_positions_follow_the_map_where_only_its_order_fits(write):
    boxes = [shapely.box(x, 0, x + 1, 1) for x in range(5)]
    area_map = gpd.GeoDataFrame({"code": [4, 1, 3, 5, 2]}, geometry=boxes)
    graph = write("5\n1 1 2\n2 2 1 3\n3 2 2 4\n4 2 3 5\n5 1 4\n", "w.graph")
    panel, log = read(long_table(list("12345")), area_map, graph)
    assert panel.neighbours.pairs() == [("1", "3"), ("1", "4"), ("2", "5"), ("3", "5")]
    assert "order of the map's rows" in log.warnings[0]
    assert "may be positions" in read(long_table(list("12345")), neighbours=graph)[1].warnings[0]


@pytest.mark.parametrize("form", ["{code} {name}", "{name} ({code})", "{code}7"])
def test_other_forms_of_a_code_join_the_map(form):
    codes = [f"33{area}"[:7] for area in AREAS]
    labels = [
        form.format(code=x, name=name) for x, name in zip(codes, MAP["NAME"][::-1], strict=True)
    ]
    panel, _ = read(long_table(labels), MAP.assign(GEOID=codes[::-1]).drop(columns="NAME"))
    assert panel.neighbours.edges.tolist() == [[0, 1], [1, 2]]


def test_a_key_of_two_columns_joins_the_map():
    key = {"county": ["Ash", "Elm", "Ash", "Elm"], "state": ["North", "North", "South", "South"]}
    table = TABLE.drop(columns="area").assign(**{x: np.repeat(y, 4) for x, y in key.items()})
    panel, _ = read(table, MAP[::-1][["geometry"]].assign(NAME=key["county"], STATE=key["state"]))
    assert panel.neighbours.pairs() == [("Ash, North", "Elm, North"), ("Ash, South", "Elm, North")]


def satscan_cases(write, times):
    return write("".join(f"{area} 9 {time}\n" for area in "abcd" for time in times), "x.cas")


def test_satscan_generic_time_and_a_population_with_no_date(write):
    write("".join(f"{area} unspecified 500\n" for area in "abcd"), "x.pop")
    panel, log = read(satscan_cases(write, [48, 49, 50, 51, "unspecified"]))
    assert panel.periods == ("48", "49", "50", "51") and sum(log.balance.left_out.values()) == 36


def test_a_satscan_population_can_be_left_out(write):
    alone, _ = read(cases := satscan_cases(write, [2001, 2002, 2003]))
    write("".join(f"{area} 2002 {size}00\n" for size, area in enumerate("abcd", 1)), "x.pop")
    assert not read(cases)[0].own_control
    assert_same_panel(read(cases, population_column="none")[0], alone)


def test_satscan_censuses_stand_at_1_july_and_a_lacking_one_is_not_zero(write):
    write(
        "a 2001 1000\na 2002 2200\nb 2001 500\nc 2001 500\nc 2002 500\nd 2001 500\nd 2002 500\n",
        "x.pop",
    )
    panel, log = read(satscan_cases(write, ["2001/5", "2001/6", "2001/7", "2001/8"]))
    assert 500 * panel.expected[0] / panel.expected[1] == pytest.approx(
        [1000, 1000, 1050, 1150], abs=5
    )
    assert "b in 2002" in log.warnings[0]


def test_satscan_combines_locations_at_one_point(write):
    write("a 0 0\nb 900 0\nc 0 900\nd 0 900\ne 900 900\n", "x.geo")
    panel, _ = read(satscan_cases(write, [2001, 2002, 2003]))
    assert dict(zip(panel.areas, panel.counts[:, 0], strict=True)) == {
        "a": 9,
        "b": 9,
        "c": 18,
        "e": 0,
    }

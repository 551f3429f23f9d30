"""Lists of points that contradict themselves, and sound ones that only look as if they did."""

import json
import math

import openpyxl
import pytest
from openpyxl.comments import Comment
from openpyxl.styles import Font
from pyproj import Transformer

from solver import Grid, InputError
from solver.coordinates import read_known_points
from solver.coordinates.site_points import read_site_points
from solver.formats import read_vector_file

NORTH, EAST, HEIGHT = 519591.018, 204810.513, 83.816  # in EPSG:5186
LATITUDE, LONGITUDE = Transformer.from_crs(5186, 4737).transform(NORTH, EAST)
XYZ = Transformer.from_crs(4979, 4978).transform(LATITUDE, LONGITUDE, HEIGHT)
HEADER = "Point,Northing,Easting,Ellipsoidal height"
PLAN = f"{NORTH},{EAST}"
ROW = f"A,{PLAN},{HEIGHT}"
ANGLES = f"{LATITUDE:.9f},{LONGITUDE:.9f}"
GEOCENTRIC = ",".join(f"{value:.4f}" for value in XYZ)


def read(folder, content, crs="5186"):
    path = folder / "list"
    if isinstance(content, str):
        path.write_text(content, "utf-8")
    else:
        content.save(path)
    return read_known_points(path, Grid(control_crs=crs), stations=["A", "B"])


def doubts(known):
    return [(each.code, each.place.line) for each in known.account.remarks if each.in_doubt]


def assert_sound(known):
    assert doubts(known) == [] and math.dist(known.points["A"].xyz_m, XYZ) < 0.001


@pytest.mark.parametrize(
    "text",
    [
        f"{HEADER},Latitude,Longitude\n{ROW},{ANGLES}\n",
        f"{HEADER},Latitude,Longitude\n{ROW},{LATITUDE:.4f},{LONGITUDE:.4f}\n",
        f"{HEADER},X,Y,Z\n{ROW},{GEOCENTRIC}\n",
        f"{HEADER},Elevation,Geoid height\n{ROW},60.316,23.500\n",
        f"Point,Northing,Easting,Height,Height type\n{ROW},elipsoidal\n",
        f"{HEADER}\n{ROW}\n0+120.50,519612.427,205809.429,96.241\n",
        f",{HEADER}\n0,{ROW}\n",
        f"S/N,{HEADER}\n1,{ROW}\n",
        f"{HEADER}\nA,N {NORTH},{EAST} mE,{HEIGHT}\n",
        f"点名，北坐标，东坐标，大地高\n{ROW.replace(',', '，')}\n",
        f"{HEADER}\nA,{PLAN},٨٣٫٨١٦\n",
        f"Site at 51.507 -0.128\nOrder 2, 50 ppm\n{HEADER}\n{ROW}\nMisclosure +0.012\n",
    ],
)
def test_sound_lists(tmp_path, text):
    assert_sound(read(tmp_path, text))


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        (f"{HEADER},Lat,Lon\nA,{NORTH + 9},{EAST},{HEIGHT},{ANGLES}\n", ("two-forms", 2)),
        (f"{HEADER},Lat,Lon\nA,{EAST},{NORTH},{HEIGHT},{ANGLES}\n", ("two-forms", 2)),
        (f"{HEADER},Lat,Lon\n{ROW},{ANGLES}\nB,{NORTH + 0.25},{EAST},9.1,{ANGLES}\n",
         ("two-forms", 3)),
        (f"{HEADER},X,Y,Z\nA,{PLAN},274.987,{GEOCENTRIC}\n", ("two-forms", 2)),
        (f"{HEADER},Elevation,Geoid height\nA,{PLAN},60.316,{HEIGHT},23.500\n", ("two-forms", 2)),
        (f"{HEADER}\n{ROW}\nB519612.427,205809.429,96.241\n", ("merged-cell", 3)),
        (f"{HEADER},Note\n{ROW},\nB 519612.427,205809.429,96.241,\n", ("merged-cell", 3)),
        (f"{HEADER}\n{ROW}\nB96.241,,,\n", ("lost-row", 3)),
        (f"{HEADER}\nA,5.20E+05,2.05E+05,{HEIGHT}\n", ("rounded", 2)),
    ],
)  # fmt: skip
def test_lists_in_doubt(tmp_path, text, doubt):
    assert doubt in doubts(read(tmp_path, text))


@pytest.mark.parametrize("height", ["9999.999", "-999.999", "-9999"])
def test_a_stand_in_for_no_height_is_refused(tmp_path, height):
    with pytest.raises(InputError, match="is no height"):
        read(tmp_path, f"{HEADER}\nA,{PLAN},{height}\n")


def workbook(height=HEIGHT):
    book = openpyxl.Workbook()
    book.active.append(HEADER.split(","))
    book.active.append(["A", NORTH, EAST, height])
    return book


@pytest.mark.parametrize(
    ("edit", "code"),
    [
        (lambda book: setattr(book.active["A2"], "font", Font(strike=True)), "set-aside"),
        (lambda book: setattr(book.active.row_dimensions[2], "hidden", True), "set-aside"),
        (
            lambda book: setattr(book.active["D2"], "comment", Comment("in feet", "")),
            "feet-guessed",
        ),
        (lambda book: setattr(book.active, "title", "Heights in feet"), "feet-guessed"),
        (lambda book: book.create_sheet("Job").append(["System", "EPSG:5174"]), "stated-system"),
    ],
)
def test_what_a_workbook_says_beside_its_cells(tmp_path, edit, code):
    edit(book := workbook())
    assert [found for found, _ in doubts(read(tmp_path, book))] == [code]


def test_a_unit_in_the_format_of_a_cell_is_used(tmp_path):
    book = workbook(HEIGHT / 0.3048)
    book.active["D2"].number_format = '0.000" ft"'
    book.create_sheet("Job").append(["System", "EPSG:5186"])
    assert math.dist(read(tmp_path, book).points["A"].xyz_m, XYZ) < 0.001


def geojson(up=(HEIGHT,), members=None, **properties):
    geometry = {"type": "Point", "coordinates": [LONGITUDE, LATITUDE, *up]}
    feature = {"type": "Feature", "properties": {"name": "A", **properties}, "geometry": geometry}
    return json.dumps({"type": "FeatureCollection", "features": [feature], **(members or {})})


@pytest.mark.parametrize(
    "text",
    [
        geojson(members={"name": "control"}, fid=1, latitude=round(LATITUDE, 6), h=HEIGHT),
        geojson((), h=HEIGHT),
        geojson((0,), h=HEIGHT),
        geojson((HEIGHT / 0.3048,), units="ift"),
    ],
)
def test_sound_maps(tmp_path, text):
    assert_sound(read(tmp_path, text, "4737"))


def kml(inside="", beside="", place=f"{LONGITUDE},{LATITUDE}"):
    point = f"<Point><coordinates>{place}</coordinates></Point>"
    mark = f"<Placemark><name>A</name>{inside}{point}</Placemark>"
    return f'<?xml version="1.0"?><kml><Document>{beside}{mark}</Document></kml>'


@pytest.mark.parametrize(
    ("text", "code"),
    [
        (geojson(latitude=LATITUDE + 1e-4), "two-forms"),
        (geojson(elevation=HEIGHT), "two-forms"),
        (geojson((HEIGHT, 1.512)), "unknown-column"),
        (geojson(survey={"rod": 1.512}), "unknown-column"),
        (geojson(members={"units": "feet"}), "stated-unit"),
        (geojson(members={"name": "Control, EPSG:4301"}), "stated-system"),
        (kml('<ExtendedData><Data name="rod"><value>1.512</value></Data></ExtendedData>'),
         "unknown-column"),
        (kml(beside="<description>Datum: Korean 1985</description>"), "stated-system"),
    ],
)  # fmt: skip
def test_maps_in_doubt(tmp_path, text, code):
    assert code in dict(doubts(read(tmp_path, text, "4737")))


def test_a_decimal_comma_in_kml_is_refused(tmp_path):
    with pytest.raises(InputError, match="2 or 3 numbers"):
        read(tmp_path, kml(place=f"{LONGITUDE},{LATITUDE},60,316"), "4737")


@pytest.mark.parametrize(
    ("heading", "cells", "row", "codes"),
    [
        (",latitude,longitude", f",{ANGLES}", "FAR,100.123,200.456,?", []),
        ("", "", "0101,100.123,200.456,9.125", ["near-name"]),
        (",verdict", ",fail", "", ["control-verdict"]),
        (",system", ",old grid", "101,100.123,200.456,9.125,new grid", ["stated-system"]),
    ],
)
def test_site_points(tmp_path, heading, cells, row, codes):
    text = f"name,easting,northing,height{heading}\nA,1000.125,5000.375,12.625{cells}\n{row}\n"
    (path := tmp_path / "site.csv").write_text(text)
    assert [code for code, _ in doubts(read_site_points(path, stations=["A", "101"]))] == codes


VECTOR = "from,to,dx,dy,dz,sx,sy,sz{}\nA,B,300.125,400.250,0.375,0.003,0.003,0.003{}\n"
STARNET = ".GPS WEIGHT COVARIANCE\nG1 A-B 300.125 400.250 0.375{}\nG2 9e-6 9e-6 9e-6\nG3 0 0 0\n"


@pytest.mark.parametrize(
    ("text", "codes"),
    [
        (VECTOR.format(",length", ",500.275"), []),
        (VECTOR.format(",length (m)", ",152.484"), ["stated-unit"]),
        (VECTOR.format(",remarks", ",float"), ["unreadable-status"]),
        ("Phase centre to phase centre\n" + VECTOR.format("", ""), ["stated-height"]),
        (STARNET.format(" 'a remark"), []),
        (STARNET.format(" 1.512/1.634"), ["unknown-directive"]),
        (STARNET.format(" * * *"), ["unknown-directive"]),
    ],
)
def test_vectors(tmp_path, text, codes):
    (path := tmp_path / "vectors").write_text(text)
    assert [each.code for each in read_vector_file(path).remarks if each.in_doubt] == codes

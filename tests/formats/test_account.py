"""Everything in a table is used, is known to change no coordinate, or is in doubt."""

import csv
import io
import re
import zipfile
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solver import Grid, InputError, adjust_files, read_stops, transform
from solver.coordinates import read_known_points
from solver.core import to_ecef
from solver.core.answers import answer_to

DAY = datetime(2024, 5, 14, 1)
MARKS = {
    "P1": (37.275514694, 127.054243123, 83.816),
    "P2": (37.275646211, 127.063151877, 96.241),
    "P3": (37.270968053, 127.059321406, 55.058),
}
VECTORS = [["from", "to", "dx", "dy", "dz", "sx", "sy", "sz", "session"]] + [
    [a, b, *(f"{d:.4f}" for d in to_ecef(*MARKS[b]) - to_ecef(*MARKS[a]) + off), *["0.003"] * 3, s]
    for a, b, off, s in (
        ("P1", "P2", 0.002, "am"), ("P2", "P3", -0.003, "pm"), ("P1", "P3", 0.001, "eve"),
        ("P2", "P1", 0.002, "late"),
    )
]  # fmt: skip
CONTROL = [
    ["Point", "Latitude", "Longitude", "Ellipsoidal height", "Description"],
    ["P1", *map(str, MARKS["P1"]), "pillar"],
    ["P2", *map(str, MARKS["P2"][:2]), "96.245", ""],
]
STOPS = [
    ["Point", "Start (UTC)", "End", "Pole height", "Remarks"],
    ["GATE", "01:00:02", "01:00:18", "1.850", "nail"],
    ["WELL", "01:00:47", "01:01:03", "2.150", ""],
]


def as_text(rows, separator=","):
    return "".join(separator.join(row) + "\n" for row in rows)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("tables")


def saved(folder, text, name="table.csv", encoding="utf-8"):
    (folder / name).write_bytes(text.encode(encoding))
    return folder / name


def adjusted(folder, vectors=None, control=None, **options):
    return adjust_files(
        [saved(folder, vectors or as_text(VECTORS), "vectors.csv")],
        saved(folder, control or as_text(CONTROL), "control.csv"),
        **options,
    )


def outcome(folder, kind, text):
    """What the coordinates are, or rest on; None if there is no pass."""
    try:
        if kind == "stops":
            spans = read_stops(saved(folder, text), DAY)
            values = [((s.start - DAY).seconds, (s.end - DAY).seconds, s.height_m) for s in spans]
            return None if any(span.doubts for span in spans) else np.array(values, dtype=float)
        result = adjusted(folder, **{kind: text})
    except InputError:
        return None
    stations = result.adjustment.stations
    return np.array([stations[n].xyz_m for n in MARKS]) if result.verdict == "pass" else None


@st.composite
def damaged(draw, rows):
    """One damage to the form of a table."""
    separator = draw(st.sampled_from(",;\t"))
    rows = [[*row] for row in rows]
    line, column = draw(st.integers(1, len(rows) - 1)), draw(st.integers(0, len(rows[0]) - 1))
    damage = draw(st.sampled_from(["heading", "cell", "added", "added", "comma", "parted", "lost"]))
    if damage == "heading":
        rows[0][column] = draw(st.sampled_from(["", "Stab", "Веха", "杆高", "value 2", "?"]))
    elif damage == "cell":
        rows[line][column] = draw(st.sampled_from(["?", "n/a", "-", '"', "#REF!", "1.2.3", "k.A."]))
    elif damage == "comma":
        rows[line][column] = rows[line][column].replace(".", ",")
    elif damage == "parted":
        rows[line] = [draw(st.sampled_from(";| ")).join(rows[line])]
    elif damage == "lost" and column:
        rows[line][column - 1 : column + 1] = ["".join(rows[line][column - 1 : column + 1])]
    text = as_text(rows, separator)
    if damage == "added":
        at = draw(st.integers(0, len(text) - 1))
        text = text[:at] + draw(st.sampled_from([separator, '"'])) + text[at:]
    return text


@pytest.mark.parametrize(
    ("kind", "rows"), [("stops", STOPS), ("control", CONTROL), ("vectors", VECTORS)]
)
def test_after_one_damage_the_coordinates_are_the_same_or_there_is_no_pass(folder, kind, rows):
    sound = outcome(folder, kind, as_text(rows))
    assert sound is not None

    @settings(derandomize=True, max_examples=120, deadline=None)
    @given(damaged(rows))
    def check(text):
        found = outcome(folder, kind, text)
        assert found is None or found == pytest.approx(sound, rel=0, abs=1e-4)

    check()


def stops(folder, text, **options):
    return read_stops(saved(folder, text), DAY, **options)


def doubts(spans):
    return " ".join(dict.fromkeys(f"{d.text} {d.advice}" for s in spans for d in s.doubts))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("name,time,Stab\nA,01:00:05,1.8\n", "line 1, column 3: 'Stab'"),
        ("name,time,Веха\nA,01:00:05,180 см\n", "column 3"),
        ("name,time,Canne\nA,01:00:05,1m80\n", "column 3"),
        ("name,time,Extra\nA,01:00:05,none\nB,01:00:15,none\nC,01:00:25,0.35\n", "'0.35'"),
        ("Stab: 1,850\nname,time\nA,01:00:05\n", "line 1: '1,850'"),
        ("name,time\nA,01:01:00\nB,01:02:00\n", "no seconds"),
        ("name,time,pole,findings\nA,01:00:05,2.0,stop-table-height\n", "first read from"),
        ("name,start,Ende\nA,01:00:05,01:00:20\n", "'Ende'"),
        ("name,time\nA,01:00:05\nB,01:01\n", "line 3, column 2.*no seconds"),
        ("name,time,pole (schräg)\nA,01:00:05,1.8\n", "'schrag' in it"),
        ("name,time (local)\nA,01:00:05\n", "'local' in it"),
        ("name,time,pole,Art\nA,01:00:05,1.8,slant\n", "line 2, column 4"),
        ("name,time,Zeitzone\nA,01:00:05,MESZ\n", "'MESZ'"),
        ("Times are KST\nname,time\nA,01:00:05\n", "line 1: .*KST"),
        ("Pole heights in feet\nname,time,pole\nA,01:00:05,6.5\n", "line 1: .*feet"),
        ("name,time,pole,tilt\nA,01:00:05,2.0,3\n", "105 mm"),
        ("name,time,pole,note\nA,01:00:05,1,85\n", "line 2, column 3: '1,85'"),
        ('name,time,pole\nA,01:00:05,1.8\nB,01:00:35,"\n', "line 3, column 3"),
        ("name,time,pole\nA,01:00:05,2.150\nB,01:00:35,1.8", "cut short"),
        ("name,time,pole\nA,01:00:05,1.8\n#2,01:00:35,1.8\n", "line 3: '#2'"),
        ("name,time,pole\nA,01:00:05,1.8\nB;01:00:35;1.8\n", "line 3"),
        ("name,start,end\nA,01:00:05,01:00:09\nB01:00:35,01:00:39\n", "line 3, column 1.*lost sep"),
        ("name,time,code,pole\nA,01:00:05,MH,1.8\nB,01:00:35,TREE1.850\n", "line 3, column 3"),
        ("name,time,remarks\nA,01:00:05,Stab 1.85 m\n", "'Stab 1.85 m'"),
        ("name,time,pole,remarks\nA,01:00:05,1.8,pole raised to 2.15\n", "line 2, column 4"),
        ("name,time,pole,Measured to\nA,01:00:05,1.8,Center of bumper\n", "bumper"),
        ("name,time,pole,Offset\nA,01:00:05,1.8,0.3 m N\n", "'Offset'"),
        ("Heights to the phase centre\nname,time,pole\nA,01:00:05,1.8\n", "line 1: .*phase centre"),
        ("plus 50 mm adapter\nname,time,pole (mm)\nA,01:00:05,1800\n", "line 1: 'plus 50'"),
        (
            "name,start,end\nA,01:00:05,01:00:09\nname,end,start\nB,01:00:15,01:00:19\n",
            "second header",
        ),
    ],
)
def test_each_doubt_about_stops_is_settled_as_its_advice_says(folder, text, said):
    advice = doubts(stops(folder, text))
    assert re.search(said, advice)
    answer = re.search('--read-as "(.*?)"', advice)[1].replace("MEANING", "ignore")
    assert not doubts(stops(folder, text, read_as=[answer]))


@pytest.mark.parametrize(
    ("text", "read_as"),
    [
        ("Punkt;Beginn;Ende;Stab\nA;01:00:23;01:00:38;180\n",
         ["Beginn=start", "ende = end", "table.csv:Stab=pole height (cm)", "other.csv:Stab=end"]),
        ("Point,From (UTC),To,Pole Ht,Code,Weather\nA,01:00:05,01:00:20,1.8,MH,light rain\n", []),
        ("Point,StartUTC,EndUTC,Pole,Feature,Photo\nA,01:00:05,01:00:20,1.8,E1,IMG_12.jpg\n", []),
        ("Point,GPS time,UTC,duration,Pole\nA,01:00:23,01:00:05,15,1.8\n", []),
        ("Point,Start,Stop,Pole,PDOP\nA,10:00:05+09:00,10:00:20,1.8,1.4\n", []),
        ("All times UTC+9\nname,start,end,pole\nA,10:00:05,10:00:20,1.8\n", []),
        ("Saved 2024-05-14 09:00 UTC\nname,start,end,pole\nA,01:00:23,01:00:38,1.8\n", []),
        ("name,start,end,Пояс,pole,Ед.\nA,04:00:05,04:00:20,UTC+3,180,см\n", []),
        ("name,start,duration (min),pole\nA,20:00:05 -05:00,0.25,1.8\n", []),
        ("name,start,end,pole\nA,10:00:05,10:00:20,1.8\n", ["time zone=UTC+9"]),
        ("name;start;end;pole\nA;01.00.23;01.00.38;180 cm\n", []),
        ("name,date,start,duration,pole\nA,14.05.24,010023,00:00:15,5' 10.86614\"\n", []),
        ("name,date,start,duration,pole (in)\nA,2024年5月14日,01:00:23,15 s,70.86614\n", []),
        ("name,start,end,pole,remarks\nA,01:00:23,01:00:38,1.8,pole 1.5 m from the gate\n", []),
        ("name,start,end,pole (ft)\nA,01:00:23,01:00:38,1.8\n", ["pole (ft)=pole height (m)"]),
        ("name,E,N,Height,start,end,HI\nA,1.5,2.5,3.4,01:00:23,01:00:38,1.8\n", []),
    ],
)  # fmt: skip
def test_what_is_understood_or_explained_is_used(folder, text, read_as):
    (span,) = stops(folder, text, read_as=read_as)
    start = DAY + timedelta(seconds=23)  # GPS time led UTC by 18 s
    assert (span.start, span.end, span.doubts) == (start, start + timedelta(seconds=15), ())
    assert span.height_m == pytest.approx(1.8)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("name,time,pole (ft)\nA,01:00:05,1.8\n", "only 0.549 m, and may be in m"),
        ("name,time,pole (mm)\nA,01:00:05,180\n", "may be in cm"),
        ("name,start,end,duration\nA,01:00:05,01:00:20,150\n", "'150' under 'duration'"),
        ("name,date,time\nA,2024-05-13,2024-05-14 01:00:05\n", "under 'date'"),
    ],
)
def test_values_that_contradict_their_heading_or_each_other(folder, text, said):
    assert said in doubts(stops(folder, text))


def test_a_doubt_about_one_row_leaves_the_other_stops_alone(folder):
    first, second = stops(folder, "name,time,pole\nA,01:00:05,1.8\nB,01:00:35,?\n")
    assert (first.doubts, second.height_m, len(second.doubts)) == ((), None, 1)
    assert second.with_height(1.9).doubts == ()


def test_an_answer_that_means_nothing_is_refused(folder):
    with pytest.raises(InputError, match="'Stab' was said to mean 'staff'"):
        stops(folder, "name,time,Stab\nA,01:00:05,1.8\n", read_as=["Stab=staff"])


FLOW = (
    "Name,Code,Easting,Northing,Elevation,Description,Longitude,Latitude,Ellipsoidal height,Origin,"
    "Tilt angle,Easting RMS,Northing RMS,Elevation RMS,Lateral RMS,Antenna height,"
    "Antenna height units,Solution status,Correction type,Averaging start,Averaging end,Samples,"
    "PDOP,GDOP,Base easting,Base northing,Base elevation,Base longitude,Base latitude,"
    "Base ellipsoidal height,Baseline,Mount point,CS name,GPS Satellites,BeiDou Satellites\n"
    "P1,,,,,,127.05424312,37.27551469,83.816,Global,0.2,0.01,0.01,0.012,0.014,1.934,m,FIX,RTK,"
    "2024-05-14 10:00:05.0 UTC+09:00,2024-05-14 10:00:20.0 UTC+09:00,76,1.2,1.5,,,,127.05,37.27,"
    "80.1,712.3,VRS32,Global CS,9,11\n"
)


def test_emlid_flow_is_understood_whole(folder):
    (span,) = stops(folder, FLOW, antenna="EML_REACH_RS2 NONE")
    assert (span.height_m, span.doubts, span.start.second) == (1.8, (), 23)
    assert "phase centre" in doubts(stops(folder, FLOW))
    assert "phase centre" in doubts(stops(folder, FLOW.replace("Averaging start", "Start")))
    assert stops(folder, FLOW, read_as=["receiver=0.095"])[0].height_m == pytest.approx(1.839)
    known = read_known_points(saved(folder, FLOW), Grid(control_crs="5186"))
    assert known.warnings == ()
    assert known.points["P1"].xyz_m == pytest.approx(to_ecef(*MARKS["P1"]), abs=0.001)


NEEDS_MEANING = ("heading-in-part", "kind-of-height")  # ignoring these would drop the height
P1 = "37.275514694,127.054243123"


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (f"name,lat,lon,h,Exz.\nP1,{P1},83.816,0.35\n", "line 1, column 5"),
        (f"name,lat,lon,h,Festpunkt\nP1,{P1},83.816,nein\n", "line 2, column 5"),
        (f"name,lat,lon,h,Einheit\nP1,{P1},83.816,ft\n", "'ft'"),
        (f"name,lat,lon,h (Klafter)\nP1,{P1},83.816\n", "'klafter' in it"),
        (f"name,lat,lon,h,sigma\nP1,{P1},83.816,n/a\n", "line 2, column 5: 'n/a'"),
        (f"Heights: NAVD88\nname,lat,lon,height\nP1,{P1},83.816\n", "navd88"),
        (f"name,lat,lon,Height,Höhensystem\nP1,{P1},83.816,DHHN2016\n", "dhhn2016"),
        (f"name,lat,lon,Height (KVD1964)\nP1,{P1},83.816\n", "sea level"),
        (f"Система координат: МСК-50\nname,lat,lon,h\nP1,{P1},83.816\n", "МСК-50"),
        (f"Ground, 1.000123\nname,lat,lon,h\nP1,{P1},83.816\n", "scale factor"),
        (f"All in mm\nname,lat,lon,height\nP1,{P1},83.816\n", "'mm'"),
        (f"name,lat,lon,altitude\nP1,{P1},83.816\n", "sea level"),
        ("name,lat,lon,h\nP1,37.27551,127.05424,83.816\n", "557 mm"),
        ("name,lat,lon,h\nP1,37 16 31.9,127 03 15.3,83.816\n", "1.5.* m"),
        (f"name,lat,lon,h\nP1,{P1},0.000\n", "exactly 0"),
        (f"name,lat,lon,h\nP1,{P1},83.\n816\n", "line 3: '816'"),
        (f"name,lat,lon,h\nP1,{P1},83.816\np1,{P1},84.816\n", "line 3: p1 was not used"),
        (f"name,lat,lon,h,fixed\nP1,{P1},83.816,yes\nP1,{P1},83.816,no\n", "line 3, column 5"),
        (f"name,lat,lon,h,Exz.\nP1,{P1},83.816,dN=0.25 dE=0.10\n", "column 5"),
        (f"name,lat,lon,h,Type\nP1,{P1},83.816,2D\n", "'2D'"),
        (f"Add 0.250 to all heights\nname,lat,lon,h\nP1,{P1},83.816\n", "'Add 0.250'"),
        (f"Höhen +0,25\nname,lat,lon,h\nP1,{P1},83.816\n", "'.0,25'"),
        (f"Alturas em pés\nname,lat,lon,h (m)\nP1,{P1},83.816\n", "'pes'"),
        (f"name,lat,lon,height,remarks\nP1,{P1},83.816,height is MSL\n", "line 2 .*msl"),
        (f"name,lat,lon,ellipsoidal height,vertical datum\nP1,{P1},83.816,NAVD88\n", "NAVD88"),
    ],
)
def test_doubt_about_control_prevents_a_pass(folder, text, said):
    result = adjusted(folder, control=text)
    assert result.verdict == "flag" and re.search(said, " ".join(result.reasons))
    known = read_known_points(folder / "control.csv", stations=["P1"])
    answers = [
        answer_to(remark, remark.meanings[0] if remark.code in NEEDS_MEANING else "ignore")
        for remark in known.account.remarks
        if remark.in_doubt
    ]
    assert adjusted(folder, control=text, read_as=answers).verdict == "pass"


def test_a_point_that_was_not_observed_casts_no_doubt(folder):
    result = adjusted(folder, control=as_text(CONTROL) + "FAR,37.1,127.1,?,lost\n")
    assert result.verdict == "pass" and any("'?'" in f.text for f in result.findings)


def test_a_point_that_says_it_is_not_fixed_is_a_check(folder):
    rows = [[*row[:4], cell] for row, cell in zip(CONTROL, ["Fixed", "ja", "nein"], strict=True)]
    checks = adjusted(folder, control=as_text(rows)).adjustment.checks
    assert [check.station for check in checks] == ["P2"]


@pytest.mark.parametrize("title", ["EPSG:4283", "# Datum: GDA94", "Marks (GDA 94), by J. Smith"])
def test_a_system_in_a_title_is_believed_or_questioned(folder, title):
    path = saved(folder, f"{title}\nname,lat,lon,h\nA,-37.81,144.96,50\n")
    expected = transform({"A": (-37.81, 144.96, 50)}, 7855, source=4283).points["A"]
    assert transform(path, 7855).points["A"] == pytest.approx(expected, abs=1e-4)
    assert "line 1: the file names" in transform(path, 7855, source=7844).warnings[0]
    assert not any("names" in text for text in transform(path, 7855, source=4283).warnings)


@pytest.mark.parametrize(
    ("title", "crs", "flagged"),
    [
        ("UTM 52N, WGS84", "32652", False), ("UTM zone 51", "32652", True),
        ("Job 2024-117, Tokyo office, 2 km from the station", "32652", False),
        ("Converted from Korean 1985 to KGD2002", "5186", False), ("Korean 1985", "5186", True),
        ("KGD2002 / East Belt 2010", "5186", True), ("WGS84", "5186", False),
        ("Datum: Tokyo", "5186", True), ("Datum: 14.05.2024", "5186", False),
    ],
)  # fmt: skip
def test_a_title_against_the_system_that_the_user_names(title, crs, flagged):
    north, east = (4127211.263, 327491.941) if crs == "32652" else (519591.018, 204810.513)
    text = f"{title}\nname,northing,easting,h\nA,{north},{east},50"
    assert bool(read_known_points("list", Grid(control_crs=crs), text=text).warnings) == flagged


def test_a_row_of_titles_does_not_turn_the_latitude_south():
    text = f"Details,Values,,\nname,Latitudes,Longitudes,h\nA,{P1},83.816"
    assert read_known_points("list", text=text).points["A"].values[0] > 0


@pytest.mark.parametrize(
    ("encoding", "header", "names"),
    [
        ("cp1251", "Пункт,Широта,Долгота,Высота", ["Рп12"]),
        ("cp1251", "name,lat,lon,h", ["Репер", "Гора", "Мост"]),
        ("gbk", "点名,纬度,经度,大地高", ["东山"]),
        ("gbk", "name,lat,lon,h", ["北京", "水准点"]),
        ("cp932", "点名,緯度,経度,楕円体高", ["東京"]),
        ("cp932", "name,lat,lon,h", ["さくら", "基準点1"]),
        ("cp949", "name,lat,lon,h", ["수원", "기준점1"]),
        ("cp1252", "name,lat,lon,h", ["Château", "São João", "Größe"]),
    ],
)
def test_names_in_code_pages_are_read(folder, encoding, header, names):
    text = header + "\n" + "".join(f"{name},50.1,30.1,100.5\n" for name in names)
    assert [*read_known_points(saved(folder, text, encoding=encoding)).points] == names


def test_a_code_page_that_cannot_be_told_is_asked_for(folder):
    path = saved(folder, "name,lat,lon,h\nРп12,50.1,30.1,100.5\n", encoding="cp1251")
    assert "encoding=" in read_known_points(path).warnings[0]
    known = read_known_points(path, read_as=["encoding=cp1251"])
    assert ([*known.points], known.warnings) == (["Рп12"], ())


def workbook(path, edit):
    book = openpyxl.Workbook()
    for row in csv.reader(io.StringIO("name,time,pole\nA,01:00:05\nB,01:00:35\n")):
        book.active.append(row)
    book.active["C2"] = 1.8
    edit(book.active)
    book.save(path)
    return path


def test_merged_and_distant_cells_of_a_workbook_are_read(folder):
    def edit(sheet):
        sheet.merge_cells("C2:C3")
        sheet["A20000"], sheet["B20000"], sheet["C20000"] = "C", "01:00:55", 2.1

    spans = read_stops(workbook(folder / "book.xlsx", edit), DAY)
    assert [span.height_m for span in spans] == [1.8, 1.8, 2.1]


def test_a_workbook_that_swells_with_empty_cells_is_refused(folder):
    small = zipfile.ZipFile(workbook(folder / "book.xlsx", lambda sheet: None))
    with small, zipfile.ZipFile(folder / "vast.xlsx", "w", zipfile.ZIP_DEFLATED) as vast:
        for name in small.namelist():
            empty = b"<row>" + b"<c/>" * 2_000_000 + b"</row></sheetData>"
            vast.writestr(name, small.read(name).replace(b"</sheetData>", empty))
    with pytest.raises(InputError, match="empty cells"):
        read_stops(folder / "vast.xlsx", DAY)

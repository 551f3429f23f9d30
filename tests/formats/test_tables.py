import json
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solver.coordinates.known_reading import read_known_points
from solver.core.errors import InputError
from solver.core.geodesy import enu_axes
from solver.formats.tables.vectors import read_network

XYZ = [4201577.209, -189859.856, 4779064.567]
VECTORS = "from,to,dx,dy,dz,cxx,cxy,cxz,cyy,cyz,czz\nA,B,1,2,3,4e-6,1e-6,2e-6,9e-6,3e-6,16e-6\n"
COVARIANCE = 1e-6 * np.array([[4, 1, 2], [1, 9, 3], [2, 3, 16]])


@pytest.fixture
def save(tmp_path):
    def write(text, encoding="utf-8"):
        path = tmp_path / "table.csv"
        path.write_bytes(text.encode(encoding))
        return path

    return write


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "station,x,y,z\n0001,4201577.209,-189859.856,4779064.567",
        "sep=;\r\nRéseau, 2018;;;\r\n;;;\r\nSTATION;X;Y;Z\r\n"
        "0001;4201577,209;-189859,856;4779064,567\r\n;;;\r\n\x1a",
        "Name\tZ (m)\tX [m]\tY_m\tNotes\r"
        '0001\t4779064.567\t4201577.209\t-189859.856\t"two\nlines"\r',
        '"Point ID", "X" , "Y" , "Z",\n'
        '"0001" , "4,201,577.209" , "-189,859.856" , "4,779,064.567",\n',
        '#Site  X (m)  Y (m)  Z (m)\n---- ---\n# old "list\n'
        "0001  4201577.209 -189859.856  4779064.567\nEnd of list\n",
        "| No | Station | x | y | z |\n|--|--|--|--|--|\n"
        '| 1 | ="0001" | 4201577.209 | -189859.856 | 4779064.567 |',
        "id,x,y,z\n,mm,mm,mm\n'0001,4201577209,-189859856,4779064567\nid,x,y,z\nTotal,1,2,3\n",
    ],
)
def test_control_as_people_save_it(save, text, encoding):
    (point,) = read_known_points(save(text, encoding)).points.values()
    assert (point.name, point.covariance_enu_m2) == ("0001", None)
    assert point.xyz_m == pytest.approx(XYZ, abs=1e-8)


def test_korean_names_and_angles(save):
    text = "점명,위도,경도,타원체고\n수원,0°00'00\"N,90 00 00,10\n"
    (point,) = read_known_points(save(text, "cp949")).points.values()
    assert point.name == "수원"
    assert point.xyz_m == pytest.approx([0, 6378147, 0], abs=1e-6)


@pytest.mark.parametrize("encoding", ["cp1251", "utf-8", "utf-16"])
def test_a_guessed_code_page_is_noted(save, encoding):
    notes = read_known_points(save("name,lat,lon,h\nМост,50,30,100\n", encoding)).notes
    assert any("not in UTF-8" in note for note in notes) == (encoding == "cp1251")


def test_padding_with_nul_is_no_part_of_a_name(save):
    (point,) = read_known_points(save("name,lat,lon,h\nP7\0\0,50,30,100\n")).points.values()
    assert point.name == "P7"


def test_published_lists(data):
    paris = read_known_points(data / "rgp-paris-2018" / "coorrgf93_2018-020.txt")
    points = paris.points
    assert (len(points), paris.warnings) == (481, ())
    assert len(paris.notes) == 1 and "not used: 'DOMES'" in paris.notes[0]
    assert points["MLVL"].xyz_m.tolist() == [4201577.209, 189859.856, 4779064.567]
    poli, *others = read_known_points(data / "rbmc-sp-2023" / "sites.txt").points.values()
    assert (poli.name, poli.xyz_m[2], len(others)) == ("POLI", -2533538.799, 3)
    axes = enu_axes(poli.xyz_m)
    assert axes.T @ poli.covariance_enu_m2 @ axes == pytest.approx(np.diag([9e-6, 9e-6, 4e-6]))


@pytest.mark.parametrize(
    ("header", "values", "sigmas"),
    [
        ("se,sn,su", "0.01,0.02,0.03", (0.01, 0.02, 0.03)),
        ("sigma N (mm),sigma E (mm),sigma H (mm)", "20,10,30", (0.01, 0.02, 0.03)),
        ("sigma_h,sigma_v", "0.01,0.03", (0.01, 0.01, 0.03)),
        ("sigma", "0.01", (0.01, 0.01, 0.01)),
        ("se,sn,su", "0,0,100", (0, 0, 100)),
    ],
)
def test_weighted_control(save, header, values, sigmas):
    place = ",".join(map(str, XYZ))
    weighted, fixed = read_known_points(
        save(f"station,x,y,z,{header}\nA,{place},{values}\nB,{place}")
    ).points.values()
    assert np.sqrt(np.diag(weighted.covariance_enu_m2)) == pytest.approx(sigmas, abs=2e-5)
    assert fixed.covariance_enu_m2 is None


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("PK\x03\x04", "workbook"),
        ('<?xml version="1.0"?><GVX/>', "it holds none"),
        ("A,1,2,3", "no line that names the columns"),
        ("station,x,y,z\n", "no rows"),
        ("station,x,y,z\nA,1,2", "line 2: in the column 'z', there is no value"),
        ("station,x,y,z\nA,1,2,3O", "'3O' is not a number"),
        ("station,x,y,z\nA,1,5,2,5,3,5", "7 values under 4 headings"),
        ("station x y z\nBM 1 10 20 30", "5 values under 4 headings"),
        ("station;x;y;z\nA;1,5;2,5;3.125", "fraction or thousands"),
        ('station,x,y,z\n"A,1,2,3\nB,1,2,3', "line 2"),
        ("station,x,y,z\n,1,2,3", "'station' is empty"),
        ("station,x,X,y,z\nA,1,1,2,3", "columns 2 and 3"),
        ("station,x,y,z\nA,1,2,3\nA,1,2,4", "other coordinates on line 2"),
        ("station,x (ft),y,z\nA,1,2,3", "is in ft"),
        ("station,x,y,z,sx,sy\nA,1,2,3,1,1", "'sz' is missing"),
        ("station,easting,northing,height\nA,1,2,3", "no system was named"),
        ("station,lat,lon,elevation\nA,1,2,3", "gives the orthometric height"),
    ],
)
def test_bad_control_is_explained(save, text, cause):
    with pytest.raises(InputError) as caught:
        read_known_points(save(text))
    assert cause in caught.value.cause and "table.csv" in caught.value.cause


@pytest.mark.parametrize(
    "text",
    [
        VECTORS,
        "To;From;ΔX;ΔY;ΔZ;Czz (mm²);Cyy (mm²);Cxx (mm²);Cxy (mm²);Czx (mm²);Cyz (mm²)\n"
        "B;A;1;2;3;16;9;4;1;2;3",
        f"base rover dx dy dz sx sy sz rxy rxz ryz\nA B 1 2 3 .002 .003 .004 {1 / 6} .25 .25",
        json.dumps(
            {"from": "A", "to": "B", "dxyz_m": [1, 2, 3], "covariance_m2": COVARIANCE.tolist()}
        ),
    ],
)
def test_vectors(save, text):
    (vector,) = read_network([save(text)])[0].vectors
    assert (vector.base, vector.rover, *vector.dxyz_m) == ("A", "B", 1, 2, 3)
    assert vector.covariance_m2 == pytest.approx(COVARIANCE)


def test_whatever_is_left_out_or_merged_is_said(save):
    text = (
        "from,to,dx,dy,dz,sx,sy,sz,used\nA,B,1,2,3,1,1,1\nA,B,1,2,3,1,1,1\nb,C,1,2,3,1,1,1,yes\n"
        "C,D,1,2,3,1,1,1,No\n# D,E,1,2,3,1,1,1\nE,F,n/a,n/a,n/a\n"
    )
    network, notes = read_network([save(text)])
    assert [(vector.label, vector.use) for vector in network.vectors] == [
        ("A to B", None), ("B to C", True), ("C to D", False),
    ]  # fmt: skip
    for words in ("no numbers (6)", "line 7: 'E,F,n/a", "letter case: b", "used once: A to B"):
        assert words in " ".join(notes)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("from,to,dx,dy,dz\nA,B,1,2,3", "line 2: the vector A to B has no covariance"),
        ('{"from": "A"}', "the key 'to' is missing"),
        ('{"vectors": [{"from": "A", "to": "B", "dxyz": [1, 2]}]}', "3 numbers"),
        ('{"vectors": [', "not JSON of vectors"),
    ],
)
def test_bad_vectors_are_explained(save, text, cause):
    with pytest.raises(InputError, match=cause):
        read_network([save(text)])


@settings(derandomize=True, max_examples=200, deadline=None)
@given(
    st.lists(
        st.tuples(st.integers(0, 200), st.sampled_from(b'\0\n\r",;\t #-.e9{[\xff')), max_size=5
    )
)
def test_damage_gives_data_or_our_own_error(tmp_path_factory, edits):
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    control = "station,lat,lon,h,se,sn,su\nA,37 16 31.8,127.1,80,0.01,0.01,0.02\n"
    for text, read in (
        (VECTORS, lambda: read_network([path])[0].vectors),
        (control, lambda: read_known_points(path).points),
    ):
        content = bytearray(text.encode())
        for place, byte in edits:
            content[place % len(content)] = byte
        path.write_bytes(content)
        with suppress(InputError):
            assert read()

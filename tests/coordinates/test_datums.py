"""Frames, datums and heights: what is shifted, what is not, and what comes back."""

import math
import struct

import numpy as np
import pytest
from pyproj import Proj, Transformer

from solver.coordinates import (
    Grid,
    find_system,
    grid_folder,
    missing_grid_files,
    position_on_grid,
    read_known_points,
    rotate_network,
    search_systems,
    transform,
    transform_points,
)
from solver.core import ORBIT_FRAME, InputError, Network, Vector, enu_axes, to_ecef, to_geodetic
from tests.coordinates.sweep import systems, try_system

SUWON = (-3062023.6, 4055449.0, 3841819.2)


def write_geoid(path, south, west, heights_m):
    """A simulated GTX with nodes 2° apart."""
    path.parent.mkdir(parents=True, exist_ok=True)
    header = struct.pack(">4d2i", south, west, 2, 2, *np.shape(heights_m))
    path.write_bytes(header + np.array(heights_m, dtype=">f4").tobytes())
    return path


def held(text, **grid):
    """The known points, and those of them with a position as results."""
    known = read_known_points("list", Grid(**grid), text=text)
    xyz_m = {name: p.xyz_m for name, p in known.points.items() if p.has_plan}
    return known, transform_points(xyz_m, known.grid, known)


def assert_sound(code, folder):
    if misses := try_system(code, folder):
        assert max(vars(misses).values()) < 0.001, (code, misses)


# Southing and westing, links, Paris and grads, Ferro, polar, equal area, 3D on a local datum
@pytest.mark.parametrize("code", [2053, 3140, 27572, 31281, 3031, 8858, 9895])
def test_odd_systems_agree_with_pyproj_and_come_back(code, tmp_path):
    assert_sound(code, tmp_path)


def test_a_sample_of_all_systems(tmp_path):
    for code in systems(6, every_kind=False):
        assert_sound(code, tmp_path)


@pytest.mark.parametrize(
    ("grid", "frame"),
    [
        ({}, "WGS 84 (EPSG:4978)"),
        ({"control_crs": "5186", "crs": "32652"}, "KGD2002 (EPSG:4926)"),
        ({"control_crs": "5174", "crs": "5186"}, "KGD2002 (EPSG:4926)"),
        ({"control_crs": "2100"}, "WGS 84 (EPSG:4978)"),
        ({"crs": "25832"}, "ETRS89 (EPSG:4936)"),
        ({"frame": "ITRF2014", "crs": "25832"}, "ITRF2014 (EPSG:7789)"),
    ],
)
def test_the_frame_follows_the_control(grid, frame):
    assert Grid(**grid).frame_identity().label == frame


@pytest.mark.parametrize("crs", ["5186", "5174"])
def test_one_grid_involves_no_accuracy(crs):
    known, moved = held("P,N,E,h\nA,419591.018,204810.513,83.816", control_crs=crs, crs=crs)
    assert moved.points["A"] == pytest.approx([419591.018, 204810.513, 83.816], abs=1e-6)
    assert (moved.accuracy_m, known.warnings, moved.warnings) == (0, (), ())
    assert "accuracy" not in " ".join(known.notes)


def test_two_datums_state_their_accuracy():
    known, moved = held("P,N,E,h\nA,419591.018,204810.513,83.816", control_crs="5174", crs="5186")
    assert "accuracy 1 m" in " ".join(known.notes)
    # PROJ takes a height to be above the ellipsoid that it starts from, and this one is GNSS's.
    back = Transformer.from_crs(5186, 5174).transform(*moved.points["A"])
    assert back == pytest.approx([419591.018, 204810.513, 83.816], abs=0.001)


def test_results_return_by_the_operation_that_the_control_came_by():
    """Far to the south PROJ would take another shift from S-JTSK, decimetres from this one."""
    known = read_known_points(
        "list", Grid(control_crs="5514"), text="P,E,N,h\nA,-745000,-1045000,300"
    )
    xyz_m = {
        "A": known.points["A"].xyz_m,
        **{n: to_ecef(48, 19 + i, 0) for i, n in enumerate("BC")},
    }
    moved = transform_points(xyz_m, Grid(crs="5514"), known)
    assert moved.points["A"] == pytest.approx([-745000, -1045000, 300], abs=1e-6)


def test_control_of_no_named_datum_is_never_shifted_in_silence():
    text = "name,lat,lon,h\nA,{},{},50"
    canada = held(text.format(49.2, -123.1), crs="3157")[1]
    assert canada.points["A"] == pytest.approx([*Proj(32610)(-123.1, 49.2), 50], abs=0.001)
    assert "If it is in WGS 84, the results are 1.32 m off" in canada.warnings[0]
    named = held(text.format(49.2, -123.1), crs="3157", control_crs="4979")[1]
    assert math.dist(named.points["A"], canada.points["A"]) == pytest.approx(1.32, abs=0.005)
    assert not named.warnings
    assert "shifted to GGRS87" in held(text.format(38, 23.7), crs="2100")[1].warnings[0]
    europe = held(text.format(50, 9), crs="25832")[1]
    assert not europe.warnings and "taken to be in ETRS89" in europe.notes[-1]
    assert "name no datum" in transform({"A": "49.2 -123.1 50"}, 3157).warnings[0]


def test_a_frame_with_no_shift_of_its_own_goes_by_wgs_84():
    moved = transform({"P": (38, 23.7, 100)}, 2100, source=4927)
    assert moved.points["P"][:2] == pytest.approx(
        Transformer.from_crs(4326, 2100).transform(38, 23.7, 100)[:2], abs=0.001
    )
    assert moved.accuracy_m == 3


def test_an_unknown_shift_is_flagged_at_its_size():
    assert "a metre or two" in transform({"P": (30, 110, 0)}, 4490, source=4979).warnings[0]
    bessel = "+proj=longlat +ellps=bessel +type=crs"
    assert "hundreds of metres" in transform({"P": (30, 110, 0)}, bessel, source=4979).warnings[0]


def test_geocentric_systems_are_shifted_as_geographic_ones_are():
    xyz = (4027894.006, 307045.600, 4919474.910)
    expected = Transformer.from_crs(7789, 4937).transform(*xyz, 2020)[:3]
    moved = transform({"P": xyz}, 4936, source=7789, epoch=2020).points["P"]
    assert moved == pytest.approx(to_ecef(*expected), abs=0.001) and math.dist(moved, xyz) > 0.7


def test_a_system_given_as_a_proj_string():
    local = "+proj=tmerc +lat_0=37 +lon_0=127 +k=1.00002 +ellps=GRS80"
    for crs in (local, f"{local} +towgs84=0,0,0", f"{local} +towgs84=100,0,0"):
        known, moved = held("P,E,N,h\nA,0,0,10", control_crs=crs, crs=crs)
        assert moved.points["A"] == pytest.approx([0, 0, 10], abs=1e-6)
        assert (known.warnings, moved.warnings) == ((), ())
        off_m = math.dist(known.points["A"].xyz_m, to_ecef(37, 127, 10))
        assert off_m == pytest.approx(87.7 if "100" in crs else 0, abs=0.1)


@pytest.mark.parametrize(("code", "place"), [(2100, (38, 23.7)), (5513, (50, 14))])
def test_heights_on_local_datums_are_those_of_gnss(tmp_path, code, place):
    geoid = write_geoid(tmp_path / "30.gtx", place[0] - 1, place[1] - 1, np.full((2, 2), 30))
    plain, levelled = (
        transform({"P": (*place, 100)}, code, source=4979, geoid=g) for g in (None, geoid)
    )
    assert [plain.points["P"][2], levelled.points["P"][2]] == pytest.approx([100, 70], abs=1e-4)
    assert (plain.height_reference, levelled.height_reference) == (
        "ellipsoid of WGS 84",
        "geoid 30.gtx",
    )


def test_benchmarks_and_plan_points_are_placed(tmp_path):
    geoid = write_geoid(tmp_path / "tilted.gtx", 36, 126, [[20, 22], [24, 26]])
    text = (
        "P,N,E,Elevation,Ellipsoidal height\nBM,,,50,\nPLAN,419591,204810,,\nGPS,419591,204810,,9"
    )
    known = read_known_points("list", Grid(control_crs="5174", crs="5174", geoid=geoid), text=text)
    near = to_ecef(37.25, 127.5, 900)
    assert to_geodetic(known.place("BM", near)) == pytest.approx((37.25, 127.5, 74), abs=1e-6)
    placed = {"PLAN": known.place("PLAN", near), "GPS": known.place("GPS", near, plan=False)}
    moved = transform_points(placed, known.grid, known).points
    assert moved["PLAN"][:2] == pytest.approx([419591, 204810], abs=1e-5)
    assert to_geodetic(placed["GPS"]) == pytest.approx((37.25, 127.5, 9), abs=1e-6)
    with pytest.raises(InputError, match="does not cover"):
        known.place("BM", to_ecef(34, 127, 0))


def test_geocentric_control_may_be_held_in_plan_only():
    known = read_known_points("list", text="name,x,y,z\nA,{},{},{}".format(*to_ecef(37, 127, 0)))
    assert known.place("A", to_ecef(37.1, 127, 80), height=False) == pytest.approx(
        to_ecef(37, 127, 80), abs=1e-6
    )


def test_sea_level_heights_come_back_on_another_frame(tmp_path):
    """The geoid stays on the control's ellipsoid, which is a metre from that of the results."""
    geoid = write_geoid(tmp_path / "flat.gtx", 39, -101, np.full((2, 2), -25))
    text = "name,lat,lon,NAVD88 (US ft)\nA,40,-100,3937"
    known, moved = held(text, control_crs="6319", crs="7912", epoch=2020, geoid=geoid)
    assert known.points["A"].xyz_m == pytest.approx(to_ecef(40, -100, 1175), abs=1e-3)
    assert moved.points["A"][2] == pytest.approx(1200, abs=1e-5)
    in_feet = held(
        "P,lat,lon,Z\nA,40,-100,3937", control_crs="6318+6360", crs="6318+6360", geoid=geoid
    )
    assert in_feet[0].points["A"].xyz_m == pytest.approx(known.points["A"].xyz_m, abs=1e-5)
    assert (in_feet[1].points["A"][2], in_feet[0].warnings) == (pytest.approx(3937), ())


def test_ellipsoidal_heights_take_nothing_from_a_system_of_levelled_ones():
    text = "name,lat,lon,ellipsoidal height\nA,40,-100,1200"
    known = read_known_points("list", Grid(control_crs="6318+6360"), text=text)
    assert known.points["A"].xyz_m == pytest.approx(to_ecef(40, -100, 1200), abs=1e-3)
    with pytest.raises(InputError, match="said to be above sea level"):
        read_known_points("list", Grid(control_heights="sea level"), text=text)


def test_sea_level_heights_without_a_geoid(tmp_path):
    path = tmp_path / "points.csv"
    path.write_text("P,N,E,Elevation\nA,519591.018,204810.513,60")
    moved = transform(path, 32652, source=5186)
    assert (moved.points["A"][2], moved.axes[2].name) == (60, "orthometric height")
    assert "carried over" in moved.warnings[0]
    with pytest.raises(InputError, match="No geoid"):
        transform(path, 4979, source=5186)
    geoid = write_geoid(tmp_path / "24.gtx", 36, 126, np.full((2, 2), 24))
    for option in ("geoid", "source_geoid"):
        assert transform(path, 4979, source=5186, **{option: geoid}).points["A"][
            2
        ] == pytest.approx(84)
    assert transform(path, 4979, source=5186, heights="ellipsoidal").points["A"][2] == 60


def test_missing_grids_are_named_and_serve_once_fetched():
    (shift,) = missing_grid_files(Grid(crs="27700"), to_ecef(52, -1, 0))
    assert shift.name == "uk_os_OSTN15_NTv2_OSGBtoETRS.tif" and shift.url.endswith(shift.name)
    assert missing_grid_files(Grid(crs="5186")) == []
    assert "OSGM15" in missing_grid_files(Grid(crs="4258+5701"))[0].name
    grid = Grid(crs="Amersfoort / RD New + NAP height", frame="ETRS89")
    geoid = missing_grid_files(grid)[-1]
    with pytest.raises(InputError, match=geoid.name):
        transform_points({"P": to_ecef(52, 5, 100)}, grid)
    # PROJ also takes a grid under the name that it had as a GTX.
    file = write_geoid(grid_folder() / "nlgeo2018.gtx", 51, 4, np.full((2, 2), 43))
    try:
        assert transform_points({"P": to_ecef(52, 5, 100)}, grid).points["P"][2] == pytest.approx(
            57, abs=1e-3
        )
        assert geoid not in missing_grid_files(grid)
    finally:
        file.unlink()


def test_velocities_move_transformed_points(tmp_path):
    path = tmp_path / "points.csv"
    path.write_text("name,x,y,z,vx,vy,vz\nP,{},{},{},-0.03,-0.01,0.02".format(*SUWON))
    moved = transform(path, 7789, source=7789, source_epoch=2010, epoch=2020)
    assert moved.points["P"] - SUWON == pytest.approx([-0.3, -0.1, 0.2], abs=1e-6)


@pytest.mark.parametrize(
    ("grid", "frame", "turns"),
    [
        ({"control_crs": "7855"}, ORBIT_FRAME, 1),
        ({"control_crs": "7855"}, "", 1),
        ({"frame": "GDA2020"}, "ITRF2014", 1),
        ({"frame": "GDA2020"}, "", 0),
        ({"frame": "GDA2020"}, "GDA2020 (EPSG:7842)", 0),
        ({"frame": "ITRF2014"}, "GDA2020", -1),
        ({}, ORBIT_FRAME, 0),
    ],
)
def test_vectors_are_rotated_into_their_frame(grid, frame, turns):
    """GDA2020 is ITRF2014 at 2020.0, carried by the rotation in its technical manual."""
    at = to_ecef(-36, 146, 100)
    dxyz = 1e5 * enu_axes(at)[0]
    vector = Vector("A", "B", dxyz, np.eye(3), frame=frame, epoch=2050)
    network, notes = rotate_network(Network((vector,)), Grid(**grid), at)
    rate = np.radians(np.array([1.50379, 1.18346, 1.20716]) / 3.6e6)
    expected = dxyz - turns * 30 * np.cross(rate, dxyz)
    assert network.vectors[0].dxyz_m == pytest.approx(expected, abs=1e-4)
    assert bool(notes) == bool(turns)
    assert rotate_network(network, Grid(**grid), at)[0].vectors[0].dxyz_m == pytest.approx(
        expected, abs=1e-4
    )


@pytest.mark.parametrize("code", [5186, 2263, 2053, 27572])
def test_scale_and_convergence(code):
    place = {5186: (37, 128), 2263: (41, -73), 2053: (-26, 29.8), 27572: (45, 6)}[code]
    moved = transform({"P": (*place, 637)}, code, source=4979)
    own = find_system(str(code)).locate(moved.points["P"][None])[0]
    if code == 2053:  # the same projection, with north up
        peer = Proj("+proj=tmerc +lon_0=29 +ellps=WGS84")
    elif code == 27572:
        peer = Proj(
            "+proj=lcc +lat_1=46.8 +lat_0=46.8 +lon_0=2.33722917 +k_0=0.99987742 +ellps=clrk80ign"
        )
    else:
        peer = Proj(code, preserve_units=False)
    expected, factors = peer.get_factors(own[1], own[0]), moved.factors["P"]
    assert factors.scale == pytest.approx(expected.meridional_scale, abs=1e-9)
    assert factors.convergence_deg == pytest.approx(expected.meridian_convergence, abs=1e-6)
    assert factors.combined / factors.scale == pytest.approx(1 - 1e-4, abs=3e-7)


@pytest.mark.parametrize(
    ("name", "code"),
    [
        ("Lambert-93", 2154), ("lambert93", 2154), ("RGF93 v2b / Lambert-93", 9794),
        ("British National Grid", 27700), ("LV95", 2056), ("RD New", 28992), ("wgs84", 4326),
        ("ETRS89 UTM 32N", 25832), ("WGS 84 / UTM zone 52N", 32652), ("GDA2020 MGA 55", 7855),
        ("NAD83(2011) Washington North (ftUS)", 6597), ("NAD83(2011) / Washington North", 6596),
        ("SWEREF99 TM", 3006), ("NAD 83(2011)", 6318), ("Any words (EPSG:5186)", 5186),
    ],
)  # fmt: skip
def test_systems_by_name(name, code):
    assert find_system(name).code == f"EPSG:{code}"


def test_a_name_that_fits_several_lists_them():
    with pytest.raises(InputError, match=r"Which system.*EPSG:\d+ .*; and \d+ more"):
        find_system("UTM 32N")
    with pytest.raises(InputError, match=r"EPSG:6597|EPSG:2285|more"):
        find_system("Washington North")
    assert "EPSG:2100" in [match.code for match in search_systems("greece grid")]
    assert search_systems("RGF93 geocentric")[0].code == "EPSG:4964"
    assert find_system("RGF93 v1 geocentric").code == "EPSG:4964"
    assert search_systems("central belt 2010", near_xyz_m=np.array(SUWON))[0].code == "EPSG:5186"
    assert "East" in search_systems("KGD2002 belt", near_xyz_m=to_ecef(36, 129, 0))[0].name


@pytest.mark.parametrize(
    ("text", "crs"),
    [
        ("600000 200000 30.48", "5186"),
        ("600000,0; 200000,0; 30,48", "5186"),
        ("E 200000 N 600000 h 30.48", "KGD2002 / Central Belt 2010"),
        ("200000E, 600000N, 100 ft", "5186"),
        ("127°00'00\"E 38° 00' 00\" N 30.48", "4737"),
        ("38 0 0 127 0 0 30.48 m", "4737"),
    ],
)
def test_a_position_typed_on_a_grid(text, crs):
    xyz_m, _, warnings = position_on_grid(text, crs)
    assert (xyz_m, warnings) == (pytest.approx(to_ecef(38, 127, 30.48), abs=1e-3), ())


def test_a_typed_position_needs_its_height():
    with pytest.raises(InputError, match="no height"):
        position_on_grid("600000 200000", "5186")

import math
import struct

import numpy as np
import pytest
from pyproj import Transformer

from solver.coordinates.fitting import fit_helmert
from solver.coordinates.grid import Grid, check_grid
from solver.coordinates.known_reading import read_known_points
from solver.coordinates.results import transform_points
from solver.coordinates.site_fitting import fit_site
from solver.coordinates.transforming import transform
from solver.core.errors import InputError
from solver.core.geodesy import to_ecef
from tests.adjustment.networks import AXES, ORIGIN, marks


def moved(latitude, longitude, height=100.0, **grid):
    return transform_points({"P": to_ecef(latitude, longitude, height)}, Grid(**grid))


@pytest.fixture
def geoid(tmp_path):
    """A simulated GTX over Korea: 20 m at 36°N 126°E, rising 2 m a degree north and 1 m east."""
    path = tmp_path / "my geoid" / "korea.gtx"
    path.parent.mkdir()
    heights = 20 + 2 * np.arange(3)[:, None] + np.arange(3)
    path.write_bytes(struct.pack(">4d2i", 36, 126, 1, 1, 3, 3) + heights.astype(">f4").tobytes())
    return path


def test_utm_by_default():
    north, south = moved(0, 129), moved(-1e-9, -45)
    assert "52N" in north.system and "23S" in south.system
    assert north.points["P"] == pytest.approx([500_000, 0, 100], abs=1e-3)
    assert south.points["P"] == pytest.approx([500_000, 10_000_000, 100], abs=1e-3)
    assert (north.accuracy_m, north.warnings) == (0, ())
    assert moved(90, 0).points["P"] == pytest.approx([2e6, 2e6, 100], abs=1e-3)
    itrf = moved(0, 129, frame="EPSG:7912")
    assert itrf.system == "ITRF2014 / UTM zone 52N" and not itrf.warnings
    assert itrf.points["P"] == pytest.approx([500_000, 0, 100], abs=1e-3)


@pytest.mark.parametrize(
    ("code", "meridian"), [("5185", 125), ("EPSG:5186", 127), ("epsg 5187", 129)]
)
def test_korea_2000_belts_at_their_origins(code, meridian):
    result = moved(38, meridian, crs=code)
    assert result.points["P"] == pytest.approx([600_000, 200_000, 100], abs=1e-3)
    assert [axis.title for axis in result.axes[:2]] == ["Northing (X)", "Easting (Y)"]


def test_korean_1985_is_shifted_as_published():
    """EPSG:5191, Molodensky-Badekas, applied to the origin of the modified central belt."""
    latitude, longitude = math.radians(38), math.radians(127 + 10.405 / 3600)
    squared = 1 - (1 - 1 / 299.1528128) ** 2  # Bessel 1841
    normal = 6377397.155 / math.sqrt(1 - squared * math.sin(latitude) ** 2)
    old = normal * np.array(
        [
            math.cos(latitude) * math.cos(longitude),
            math.cos(latitude) * math.sin(longitude),
            (1 - squared) * math.sin(latitude),
        ]
    )
    pivot = np.array([-3159521.31, 4068151.32, 3748113.85])
    turn = np.radians(np.array([-1.162, 2.347, 1.592]) / 3600)
    arm = old - pivot
    new = pivot + [-145.907, 505.034, 685.756] + (1 + 6.342e-6) * (arm - np.cross(turn, arm))
    result = transform_points({"P": new}, Grid(crs="5174"))
    assert result.points["P"][:2] == pytest.approx([500_000, 200_000], abs=2e-3)
    assert "Korean 1985 to WGS 84" in result.operation and result.accuracy_m == 1


@pytest.mark.parametrize("code", ["5186", "5174", "2097", "32652"])
def test_control_comes_back_as_it_was_given(tmp_path, code):
    given = moved(37.3, 127.1, crs=code)
    header = ",".join(axis.name for axis in given.axes[::-1])
    path = tmp_path / "control.csv"
    path.write_text(f"station,{header}\nP,{','.join(map(str, given.points['P'][::-1]))}\n")
    control = read_known_points(path, Grid(control_crs=code))
    assert control.points["P"].xyz_m == pytest.approx(to_ecef(37.3, 127.1, 100), abs=1e-5)
    assert control.warnings == ()


def test_x_and_y_follow_the_system_and_a_swap_is_caught(tmp_path):
    path, grid = tmp_path / "control.csv", Grid(control_crs="5186")
    path.write_text("station,x,y,h,sx,sy,sz\nP,600000,200000,0,0.01,0.02,0.03\n")
    control = read_known_points(path, grid)
    (point,) = control.points.values()
    assert point.xyz_m == pytest.approx(to_ecef(38, 127, 0), abs=1e-3)
    assert "x as the northing" in control.notes[0]
    assert np.sqrt(np.diag(point.covariance_enu_m2)) == pytest.approx([0.02, 0.01, 0.03])
    path.write_text("station,x,y,h\nP,200000,600000,0\n")
    assert "order of the axes" in " ".join(read_known_points(path, grid).warnings)


def test_weak_operations_are_never_silent():
    assert "missing grid uk_os_OSTN15" in " ".join(moved(52, -1, crs="27700").warnings)
    far = moved(37, 140, crs="5174")
    assert far.accuracy_m is None
    assert "operation is defined" in far.warnings[0] and "outside the area of" in far.warnings[1]
    with pytest.raises(InputError, match="KNGeoid18"):
        moved(37.3, 127, crs="5186+5193")


def test_epochs_follow_the_australian_plate():
    """GDA2020 is ITRF2014 at 2020.0, carried by the rotation in its technical manual."""
    xyz = to_ecef(-36, 146, 100)
    rate = np.radians(np.array([1.50379, 1.18346, 1.20716]) / 3.6e6)
    result = transform_points({"P": xyz}, Grid(frame="7789", crs="7842", epoch=2030))
    assert result.points["P"] == pytest.approx(xyz - 10 * np.cross(rate, xyz), abs=1e-4)
    assert not result.warnings
    assert "no epoch" in transform_points({"P": xyz}, Grid(frame="7789", crs="7842")).warnings[0]


@pytest.mark.parametrize("code", [None, "5186", "5174", "4326", "5186+5193"])
def test_orthometric_heights(geoid, tmp_path, code):
    result = moved(37.25, 127.5, crs=code, geoid=geoid)
    assert result.points["P"][2] == pytest.approx(100 - 24, abs=1e-3)
    assert result.axes[2].name == "orthometric height" and "korea.gtx" in result.notes[0]
    header = ",".join(axis.name.removeprefix("geodetic ") for axis in result.axes)
    path = tmp_path / "control.csv"
    path.write_text(f"station,{header}\nP,{','.join(map(str, result.points['P']))}\n")
    (point,) = read_known_points(
        path, Grid(control_crs=code or "32652", geoid=geoid)
    ).points.values()
    assert point.xyz_m == pytest.approx(to_ecef(37.25, 127.5, 100), abs=1e-4)


def test_trouble_with_geoids_is_explained(geoid, tmp_path):
    with pytest.raises(InputError, match="does not cover 1 of the 1"):
        moved(48, 2, geoid=geoid)
    path = tmp_path / "control.csv"
    path.write_text("station,lat,lon,height\nP,37,127,50\n")
    with pytest.raises(InputError, match="Which heights"):
        read_known_points(path, Grid(geoid=geoid))
    with pytest.raises(InputError, match="not a grid"):
        check_grid(Grid(geoid=path))
    with pytest.raises(InputError, match="not there"):
        check_grid(Grid(geoid=tmp_path / "none.tif"))


@pytest.mark.parametrize(
    "grid", [{"crs": "99999"}, {"crs": "utm"}, {"crs": "5193"}, {"frame": "5174"}]
)
def test_unusable_systems(grid):
    with pytest.raises(InputError):
        check_grid(Grid(**grid))


def test_feet_grads_and_typed_points(tmp_path):
    path = tmp_path / "points.csv"
    path.write_text("station,easting (ft),northing (ft),height (m)\nP,984250,0,5\n")
    origin = transform(path, 4269, source=2263).points["P"]
    assert origin == pytest.approx([40 + 1 / 6, -74, 5], abs=1e-8)
    paris = transform({"point": "50 0 0"}, 4275, source=4807).points["point"]
    assert paris[:2] == pytest.approx([45, 2.33722917], abs=1e-7)
    path.write_text("station,x,y,z\nP,200000,600000,5\n")
    with pytest.raises(InputError, match="name their system"):
        transform(path)


def test_seven_parameters_are_recovered():
    values = [-115.8, 474.99, 674.11, 1.16, -2.31, -1.63, 6.43]
    keys = ("x", "y", "z", "rx", "ry", "rz", "s")
    terms = " ".join(f"+{key}={value}" for key, value in zip(keys, values, strict=True))
    peer = Transformer.from_pipeline(f"+proj=helmert {terms} +convention=position_vector")
    source = marks("ABCDEFG")
    target = {name: np.array(peer.transform(*xyz)) for name, xyz in source.items()}
    fit = fit_helmert(source, {name.lower(): target[name] for name in "ABCDEF"})
    assert [parameter.value for parameter in fit.parameters] == pytest.approx(values, abs=1e-4)
    assert fit.apply(source)["G"] == pytest.approx(target["G"], abs=1e-5)
    assert (fit.degrees_of_freedom, fit.warnings) == (11, ())
    target["C"] += 0.5 * AXES[0]
    spoiled = fit_helmert(source, target)
    assert spoiled.residuals_enu_m["C"][0] < -0.25 and spoiled.warnings[0].startswith("C misses")


def test_sigmas_of_the_seven_parameters_match_their_scatter():
    rng, source = np.random.default_rng(3), marks("ABCDEFGH")
    fits = [
        fit_helmert(source, {name: xyz + rng.normal(0, 0.01, 3) for name, xyz in source.items()})
        for _ in range(200)
    ]
    values, sigmas = np.array([[(p.value, p.sigma) for p in fit.parameters] for fit in fits]).T
    assert values.std(axis=1) == pytest.approx(sigmas.mean(axis=1), rel=0.15)


def test_a_site_grid_is_recovered():
    plane = np.array([[-300, -200], [300, -200], [300, 200], [-300, 200], [40, 90.0]])
    to_degrees = Transformer.from_crs("+proj=tmerc +lat_0=37 +lon_0=127 +ellps=WGS84", 4326)
    source = {
        n: to_ecef(*to_degrees.transform(*en), 50) for n, en in zip("ABCDE", plane, strict=True)
    }
    turned = (plane @ [1, 1j]) * 1.0001 * np.exp(-1j * math.radians(30)) + (1000 + 5000j)
    site = np.c_[turned.real, turned.imag, 25 + 40e-6 * plane[:, 0]]
    fit = fit_site(source, dict(zip("ABCD", site, strict=False)))
    expected = [1000, 5000, 30 * 3600, 100, -25, 40, 0]
    assert [parameter.value for parameter in fit.parameters] == pytest.approx(expected, abs=0.02)
    assert fit.apply(source)["E"] == pytest.approx(site[4], abs=1e-5)
    with pytest.raises(InputError, match="Mirrored"):
        fit_site(source, dict(zip("ABCD", site[:, [1, 0, 2]], strict=False)))
    assert "Add another" in fit_site(source, dict(zip("AB", site, strict=False))).warnings[0]


def test_fits_need_spread_common_points():
    line = {name: ORIGIN + 100 * step * AXES[0] for step, name in enumerate("ABC")}
    with pytest.raises(InputError, match="line"):
        fit_helmert(line, line)
    with pytest.raises(InputError, match="there are 1"):
        fit_helmert(line, marks("AXY"))

"""From a simulated flight to the camera's position for each photograph."""

import csv
import json
import re
from dataclasses import replace

import numpy as np
import pytest
from pyproj import Transformer

from solver import InputError, export_track, load_track
from solver.core import silent, to_datetime
from solver.formats import read_exposures, read_photograph
from solver.project import (
    BaselineProject,
    follow_rover,
    load_project,
    propose_baseline,
    save_project,
)
from solver.simulate import Halt, place
from solver.sources import load_flight
from solver.track import Camera, with_flight
from solver.track.flight import tilt_covariance_m2
from tests.logs.encoders import ubx_epochs
from tests.track.flights import (
    TO_DEGREES,
    TO_XYZ,
    camera_xyz_m,
    mrk_line,
    write_dji_flight,
    write_photograph,
)
from tests.track.walks import AXES, BASE, codes, inside_95, make_job

# Two lines at up to 7 m/s, with a pause in the pictures at the turn.
CORNERS = place(400, 300, 60), place(400, 400, 60), place(430, 300, 60)
TIMES_S = (*(3.13 + 2.8 * np.arange(9)), *(34.61 + 2.8 * np.arange(9)))
ARMS_MM = [(round(60 * np.sin(k)), round(50 * np.cos(k)), 185 + k % 9) for k in range(18)]
DELAY_S = 0.04


@pytest.fixture(scope="module")
def flown(tmp_path_factory):
    """The log's events come `DELAY_S` before the exposures."""
    halts = tuple(Halt(f"T{k}", xyz_m, 30 * k, 30 * k + 2) for k, xyz_m in enumerate(CORNERS))
    walk = {"shutter_s": tuple(seconds - DELAY_S for seconds in TIMES_S)}
    return make_job(tmp_path_factory.mktemp("flown"), halts, duration_s=62, walk=walk)


def placed(job, folder, **camera):
    return with_flight(job.result, load_flight(job.result, Camera(photos=folder, **camera)))


def named(result):
    return {name: event for event in result.events for name in event.photographs}


def errors_m(result, truth_m):
    events = named(result)
    return np.array([BASE.xyz_m + events[n].solution.dxyz_m - truth_m[n] for n in truth_m])


def other_camera(folder, times_s=TIMES_S, **options):
    for index, seconds in enumerate(times_s):
        write_photograph(folder / f"IMG_{index + 500}.JPG", seconds, **options)


def test_a_dji_folder_is_taken_as_it_is(flown, gpsbp, tmp_path):
    truth_m = write_dji_flight(flown, tmp_path / "100_0001", TIMES_S, ARMS_MM)
    before = {path: path.read_bytes() for path in (tmp_path / "100_0001").iterdir()}
    (base,), _, (orbits,) = flown.files
    status, said = gpsbp(
        *("track", "100_0001", "--base", base, "--nav", orbits, "--base-xyz", *BASE.xyz_m),
        *("--out", "geo.txt"),
    )
    assert status == 0
    assert "18 of 18 placed, matched by their numbers" in said
    system, *lines = (tmp_path / "geo.txt").read_text().splitlines()
    rows = [line.split() for line in lines if not line.startswith("#")]
    assert (system, [row[0] for row in rows]) == ("EPSG:32652", list(truth_m))
    to_degrees = Transformer.from_crs(system, 4326)
    for name, east, north, height, *angles, across, up, state, _ in rows:
        xyz_m = TO_XYZ.transform(*to_degrees.transform(float(east), float(north)), float(height))
        assert np.linalg.norm(xyz_m - truth_m[name]) < 0.02
        assert (angles, state) == (["0"] * 3, "fixed")
        assert all(0.005 < float(sigma) < 0.02 for sigma in (across, up))
    assert before == {path: path.read_bytes() for path in (tmp_path / "100_0001").iterdir()}


@pytest.mark.parametrize("flight", ["100_0004", "100_0067"])
def test_real_lever_arms_on_the_simulated_flight(flown, data, tmp_path, flight):
    text = (data.parent / f"field/dji/{flight}_Timestamp.MRK").read_text()
    arms_mm = [tuple(map(int, re.findall(r"(-?\d+),[NEV]\t", line))) for line in text.splitlines()]
    truth_m = write_dji_flight(flown, tmp_path, np.linspace(3, 58, len(arms_mm)), arms_mm)
    result = placed(flown, tmp_path)
    misses_m = errors_m(result, truth_m)
    assert np.abs(misses_m).max() < 0.02
    assert inside_95(misses_m, np.array([e.solution.covariance_m2 for e in result.events])).all()


def test_a_real_exposure_log(data):
    log = read_exposures(data.parent / "field/dji/100_0004_Timestamp.MRK")
    first = log.exposures[0]
    assert (len(log.exposures), log.remarks) == (len(log.path.read_text().splitlines()), ())
    assert str(to_datetime(first.time_ns)) == "2018-10-24 04:28:15.301059"
    assert first.lever_arm_enu_m == (0.019, -0.026, -0.191)


def test_the_exposure_log_accounts_for_odd_lines(tmp_path):
    path, fix = tmp_path / "a.MRK", (37.0, 127.0, 50.0)
    untimed = "3\t-259200.000000\t[-522]\t 0,N\t 0,E\t 0,V\n"
    lines = mrk_line(1, 5, (1, 2, 190), fix), mrk_line(2, 8, (0, 0, 0), fix), untimed, "4\t1234"
    path.write_text("".join(lines), newline="\r\n")
    log = read_exposures(path)
    assert [exposure.number for exposure in log.exposures] == [1, 2]
    assert [(r.code, r.place.line, r.in_doubt) for r in log.remarks] == [
        ("exposure-unread", 3, False),
        ("exposure-unread", 4, True),
        ("lever-arm", 2, True),
    ]
    for content in (b"", bytes(range(256)), (lines[0] + mrk_line(1, 9, (1, 2, 3), fix)).encode()):
        path.write_bytes(content)
        with pytest.raises(InputError, match=r"a\.MRK"):
            read_exposures(path)


@pytest.mark.parametrize(
    ("old", "new", "codes"),
    [
        (r"([^\t\n]*,[^\t\n]*)", r'"\1"', []),  # as a spreadsheet saves it
        (r"\A", "Index\tTime\tWeek\n", []),
        (r"Q\n(?=2)", "Q", []),
        ("192,V", "1?2,V", ["exposure-unread"]),
        (r"(19\d),V", r"-\1,V", ["lever-arm"]),
        (r"(19\d),V", r"0.\1,V", ["lever-arm"]),
        (r"(?m)^(\d\t\d+)\.\d+", r"\1", ["exposure-time"]),
        (r"(?m)^1\t", "7\t", ["exposure-time"]),
    ],
)
def test_an_edited_exposure_log_is_read_whole_or_in_doubt(tmp_path, old, new, codes):
    text = "".join(mrk_line(n, 2.5 * n, (1, 2, 190 + n), (37.0, 127.0, 50.0)) for n in (1, 2, 3))
    (path := tmp_path / "a.MRK").write_text(re.sub(old, new, text))
    log = read_exposures(path)
    assert [remark.code for remark in log.remarks if remark.in_doubt] == codes
    assert codes or [each.lever_arm_enu_m[2] for each in log.exposures] == [-0.191, -0.192, -0.193]


def test_a_damaged_photograph_has_no_time_or_the_right_one(tmp_path):
    write_photograph(path := tmp_path / "a.jpg", 10, (-36.4, -70.6))
    whole, intact = path.read_bytes(), read_photograph(path)
    assert intact.place_deg == pytest.approx((-36.4, -70.6))
    for length in range(0, len(whole), 7):
        path.write_bytes(whole[:length])
        assert read_photograph(path).clock_ns in (None, intact.clock_ns)


def test_renumbered_dji_photographs_are_not_matched_by_number(flown, tmp_path):
    """On one line the rhythm is even, so only the geotags show the slip."""
    write_dji_flight(flown, tmp_path, TIMES_S[2:8], ARMS_MM[2:8])
    for number in range(1, 6):
        (tmp_path / f"100_0001_{number + 1:04d}.JPG").replace(
            tmp_path / f"100_0001_{number:04d}.JPG"
        )
    result = placed(flown, tmp_path)
    assert not named(result)
    assert "photos-ambiguous" in codes(result)


def test_an_exposure_log_of_another_flight_or_place(flown, tmp_path):
    path = tmp_path / "other.MRK"
    path.write_text(mrk_line(1, 4000, (0, 0, 190), (37.0, 127.0, 50.0)))
    with pytest.raises(InputError, match=r"other\.MRK runs from"):
        load_flight(flown.result, Camera(exposures=path))
    path.write_text(mrk_line(1, 10, (0, 0, 190), TO_DEGREES.transform(*BASE.xyz_m)))
    result = with_flight(flown.result, load_flight(flown.result, Camera(exposures=path)))
    assert codes(result)["exposures-elsewhere"] == "flag"


def test_dji_cameras_need_a_calibrated_base_and_no_rover_antenna(flown, tmp_path):
    write_dji_flight(flown, tmp_path, TIMES_S[:3], ARMS_MM[:3])
    flight, result = load_flight(flown.result, Camera(photos=tmp_path)), flown.result
    assert codes(with_flight(result, flight)) == {"antennas": "flag"}
    result = replace(result, base=replace(result.base, phase_centres=("calibrated",)))
    assert with_flight(result, flight).verdict == "pass"


def test_another_aircraft_with_a_delay_an_offset_and_losses(flown, tmp_path):
    times_s = (-40, *TIMES_S[:4], *TIMES_S[5:])  # a test shot, and one picture missing
    other_camera(tmp_path, times_s)
    result = placed(flown, tmp_path, shutter_delay_s=DELAY_S, camera_below_m=0.3)
    truth_m = {
        f"IMG_{index + 501}.JPG": camera_xyz_m(flown, seconds, (0, 0, 0.3))
        for index, seconds in enumerate(times_s[1:])
    }
    assert np.abs(errors_m(result, truth_m)).max() < 0.02
    assert result.flight.unmatched == ("IMG_500.JPG",)
    assert codes(result) == {"photos-unmatched": "flag"}
    assert {result.event_verdict(event) for event in result.events} == {"pass"}
    east_m2 = (AXES @ result.events[0].solution.covariance_m2 @ AXES.T)[0, 0]
    assert np.sqrt(east_m2) == pytest.approx(0.3 * np.sin(np.radians(10)), rel=0.05)
    assert with_flight(result, None).events == flown.result.events


def test_the_error_of_an_unknown_attitude_against_random_tilts():
    pitch, roll = np.random.default_rng(1).normal(0, np.radians(10), (2, 50_000))
    swing_m = 0.2 * np.array(
        [np.sin(roll), np.sin(pitch) * np.cos(roll), 1 - np.cos(pitch) * np.cos(roll)]
    )
    expected_m = np.sqrt((swing_m**2).mean(axis=1))
    assert np.sqrt(tilt_covariance_m2(0.2, 10).diagonal()) == pytest.approx(expected_m, rel=0.06)


def test_without_an_offset_no_photograph_passes(flown, tmp_path):
    other_camera(tmp_path, fraction=True)
    result = placed(flown, tmp_path)
    assert len(named(result)) == len(TIMES_S)
    assert {result.event_verdict(event) for event in result.events} == {"flag"}


def test_an_even_rhythm_is_not_guessed_until_one_pair_is_given(flown, tmp_path):
    other_camera(tmp_path, TIMES_S[1:8])
    result = placed(flown, tmp_path, camera_below_m=0)
    assert (named(result), codes(result)) == ({}, {"photos-ambiguous": "flag"})
    with pytest.raises(InputError, match="more than one way"):
        export_track(result, tmp_path / "geo.txt")
    result = placed(flown, tmp_path, camera_below_m=0, photo_event="img_502.jpg = 4")
    assert [event.number for event in named(result).values()] == [2, 3, 4, 5, 6, 7, 8]
    with pytest.raises(InputError, match="no event 99"):
        placed(flown, tmp_path, photo_event="IMG_502.JPG=99")


def test_each_table_has_its_reader_s_order_of_axes(flown, gpsbp, tmp_path):
    """EPSG:5186 has its northing first."""
    other_camera(tmp_path, (-40, *TIMES_S))
    to_grid = Transformer.from_crs(4737, 5186)

    def on_grid(xyz_m):
        latitude, longitude, height_m = TO_DEGREES.transform(*xyz_m)
        return (*to_grid.transform(latitude, longitude), height_m)

    north, east, height = on_grid(BASE.xyz_m)
    _, said = gpsbp(
        *("track", *flown.options[:6], "--base-xyz", "N", north, "E", east, height),
        *("--base-crs", 5186, "--photos", ".", "--camera-below", 0.2, "--shutter-delay", DELAY_S),
        *("--out", "geo.txt", "--out", "photos.csv", "--out", "pix4d.csv", "--json"),
    )
    assert json.loads(said)["flight"]["unmatched"] == ["IMG_500.JPG"]
    north, east, height = on_grid(camera_xyz_m(flown, TIMES_S[-1], (0, 0, 0.2)))
    system, *_, last = (tmp_path / "geo.txt").read_text().splitlines()
    *_, metashape, unmatched = csv.reader((tmp_path / "photos.csv").read_text().splitlines())
    pix4d = list(csv.reader((tmp_path / "pix4d.csv").read_text().splitlines()))
    assert (system, unmatched[0], unmatched[7]) == ("EPSG:5186", "# IMG_500.JPG", "unmatched")
    assert [len(row) for row in pix4d] == [9] * len(TIMES_S)
    for row, plan in ((last.split(), (east, north)), (metashape, (east, north))):
        assert [float(cell) for cell in row[1:4]] == pytest.approx([*plan, height], abs=0.02)
    assert [float(c) for c in pix4d[-1][1:4]] == pytest.approx([north, east, height], abs=0.02)


def test_a_project_keeps_its_camera(flown, tmp_path):
    other_camera(tmp_path)
    base, rover, orbits = map(tuple, flown.files)
    camera = Camera(photos=tmp_path, camera_below_m=0.2)
    project = BaselineProject(base=base, rover=rover, orbits=orbits, camera=camera)
    save_project(project, tmp_path / "flight.toml")
    state = follow_rover(load_project(tmp_path / "flight.toml"), False, silent)
    assert len(named(state.result)) == len(TIMES_S)


def test_the_aircraft_is_the_rover_among_hundreds_of_photographs(flown, tmp_path):
    (folder := tmp_path / "100_0001").mkdir()
    write_dji_flight(flown, folder, TIMES_S[:1], ARMS_MM[:1])
    (folder / "100_0001_PPKRAW.bin").write_bytes(b"".join(ubx_epochs(flown.data.ends.rover)))
    for number in range(2, 300):
        (folder / f"100_0001_{number:04d}.JPG").touch()
    (tmp_path / "mark.obs").write_bytes(flown.files[0][0].read_bytes())
    alone, whole = propose_baseline(folder), propose_baseline(tmp_path)
    assert (alone.base, whole.base) == ((), (tmp_path / "mark.obs",))
    assert alone.rover == whole.rover == (folder / "100_0001_PPKRAW.bin",)


def test_a_real_flight_s_log_is_its_rover(data):
    project = propose_baseline(data.parent / "field/dji")
    assert (project.base, [p.name for p in project.rover]) == ((), ["100_0004_PPKRAW.bin.gz"])


def test_an_aircraft_needs_no_antenna_height(walk, tmp_path):
    """A raw log gives none, which would flag the path and each pause in it."""
    (log := tmp_path / "drone.ubx").write_bytes(b"".join(ubx_epochs(walk.data.ends.rover)))
    result = walk.solve(load_track(walk.files[0], [log], walk.files[2]))
    flight = with_flight(result, load_flight(result, Camera(camera_below_m=0.2)))
    assert set(codes(result)) - set(codes(flight)) == {"height"}
    assert set(codes(flight)) < set(codes(result))
    assert codes(with_flight(flight, None)) == codes(result)

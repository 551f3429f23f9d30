"""Simulated walks, their truth, and ways to spoil their observations."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import cached_property

import numpy as np

from solver import Settings, load_track, solve_track
from solver.core import BANDS, LIGHT_SPEED_M_S, enu_axes, to_ns
from solver.simulate import Errors, Halt, ObservingPeriod, Scenario, Site, Walk, place, simulate
from solver.simulate.simulation import Simulation
from solver.simulate.walking import carried_antenna_m

START = datetime(2024, 5, 14, 1)
BASE = Site("BASE", height_m=1.5)
POLE_M = 2.0
AXES = enu_axes(BASE.xyz_m)
MARKS = {"A": place(400, 300, 3), "B": place(420, 320, 5), "C": place(450, 300, 2)}
HALTS = tuple(Halt(n, MARKS[n], 40 * k, 40 * k + 15) for k, n in enumerate("ABCA"))
SHUTTER_S = (22.4, 47.5, 101.3)


def at(seconds):
    return START + timedelta(seconds=seconds)


@dataclass(frozen=True)
class Job:
    truth: Simulation

    @property
    def files(self):
        return [self.truth.file("BASE")], [self.truth.file("POLE")], [self.truth.navigation]

    @property
    def options(self):
        (base,), (rover,), (orbits,) = self.files
        return ["--base", base, "--rover", rover, "--nav", orbits, "--base-xyz", *BASE.xyz_m]

    @cached_property
    def data(self):
        return load_track(*self.files)

    @cached_property
    def result(self):
        return self.solve()

    def solve(self, data=None, stops=None, **settings):
        settings = Settings(base_xyz_m=BASE.xyz_m, **settings)
        return solve_track(data or self.data, settings, stops=stops)

    def antenna_m(self, time_ns):
        """(time, 3) the truth, from the base's mark."""
        rover = next(each for each in self.truth.recordings if each.site.walk)
        return carried_antenna_m(rover.site, rover.session, np.asarray(time_ns)) - BASE.xyz_m

    def errors_m(self, path):
        return path.antenna_m - self.antenna_m(path.time_ns)

    def worst_fixed_m(self, result):
        return np.linalg.norm(self.errors_m(result.path)[result.path.fixed], axis=1).max(initial=0)

    def stop_error_m(self, stop, mark=None):
        """East, north and up."""
        return AXES @ (stop.solution.dxyz_m - self.truth.vector_m("BASE", mark or stop.name))


def make_job(
    folder, halts=HALTS, *, base=BASE, rover=None, others=(), duration_s=136, walk=None, **scenario
):
    pole = Site("POLE", halts[0].xyz_m, POLE_M, walk=Walk(halts, **walk or {}), **rover or {})
    session = ObservingPeriod((base, pole, *others), START, duration_s)
    usual = {"bands": ("G1", "G2", "E1", "E5"), "interval_s": 1.0, "errors": Errors()}
    return Job(simulate(Scenario((session,), **usual | scenario), folder))


def inside_95(errors_m, covariances_m2):
    scaled = np.linalg.solve(covariances_m2, errors_m[..., None])[..., 0]
    return (errors_m * scaled).sum(axis=-1) < 7.815


def codes(judged):
    return {finding.code: finding.level for finding in judged.findings if finding.level != "note"}


def with_phase_change(data, change_m, end="rover"):
    """`change_m(satellite, seconds, wavelength_m)` is added to the phase of that end."""
    observations, systems = getattr(data.ends, end), {}
    for letter, records in observations.systems.items():
        seconds = (observations.time_ns[records.epoch_index] - to_ns(START)) / 1e9
        satellite = np.array(records.satellites)[records.satellite_index]
        values = dict(records.values)
        for name in records.flags:
            wavelength_m = LIGHT_SPEED_M_S / BANDS[letter + name[1]].centre_hz
            values[name] = values[name] + change_m(satellite, seconds, wavelength_m) / wavelength_m
        systems[letter] = replace(records, values=values)
    return replace(data, ends=replace(data.ends, **{end: replace(observations, systems=systems)}))


def without(data, end, lost):
    """`lost(satellite, seconds)` tells which records of the `base` or the `rover` are missing."""
    observations, systems = getattr(data.ends, end), {}
    for letter, records in observations.systems.items():
        seconds = np.rint((observations.time_ns[records.epoch_index] - to_ns(START)) / 1e9)
        kept = ~lost(np.array(records.satellites)[records.satellite_index], seconds)
        systems[letter] = replace(
            records,
            epoch_index=records.epoch_index[kept],
            satellite_index=records.satellite_index[kept],
            values={name: values[kept] for name, values in records.values.items()},
            flags={name: flags[kept] for name, flags in records.flags.items()},
        )
    return replace(data, ends=replace(data.ends, **{end: replace(observations, systems=systems)}))

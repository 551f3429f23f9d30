"""One receiver's position as JSON."""

from typing import TYPE_CHECKING, Any

import numpy as np

from solver.core import to_datetime, to_geodetic
from solver.export.json_forms.values import heading, plain
from solver.report import loosened_in

if TYPE_CHECKING:
    from solver.locate import LocationResult
    from solver.report import Survey

FORMAT_VERSION = 1


def location_json(result: "LocationResult") -> dict[str, Any]:
    latitude_deg, longitude_deg, height_m = to_geodetic(result.xyz_m)
    horizontal_m, vertical_m = result.precision_95_m
    document = {
        **heading("location", FORMAT_VERSION),
        "name": result.name,
        "verdict": result.verdict,
        "loosened": list(loosened_in(result)),
        "findings": result.findings,
        "xyz_m": result.xyz_m,
        "covariance_m2": result.covariance_m2,
        "frame": result.frame,
        "itrf": result.itrf or None,
        "epoch": result.epoch,
        "latitude_deg": latitude_deg,
        "longitude_deg": longitude_deg,
        "ellipsoidal_height_m": height_m,
        "sigma_enu_m": np.sqrt(result.covariance_enu_m2.diagonal()),
        "horizontal_95_m": horizontal_m,
        "vertical_95_m": vertical_m,
        "orbits": "precise" if result.precise else "broadcast",
        "start": to_datetime(result.start_ns),
        "end": to_datetime(result.end_ns),
        "epochs": result.epochs,
        "interval_s": result.interval_s,
        "site": result.site,
        "systems": result.systems,
        "models": result.models,
        "events": result.events,
        "settings": result.settings,
    }
    return {key: plain(value) for key, value in document.items()}


def located_survey_json(survey: "Survey") -> dict[str, Any]:
    """`location_json`, plus the mark on its grid under `stations` and the verdict for that."""
    from solver.export.json_forms.adjustment import points_json

    assert survey.location
    points = points_json(survey)
    on_grid = {key: points[key] for key in ("verdict", "findings", "stations", "grid")}
    return location_json(survey.location) | on_grid

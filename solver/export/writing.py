"""Reports and exchange files. A format's writer is imported only when it is used."""

import importlib
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from solver.core import InputError, JobDetails, inner_record
from solver.formats import write_together

if TYPE_CHECKING:
    from solver.adjustment import AdjustedFiles
    from solver.baseline import BaselineResult
    from solver.campaign import CampaignResult
    from solver.coordinates import Grid
    from solver.export.folder import Written
    from solver.locate import LocationResult
    from solver.report import Survey
    from solver.track import TrackResult


class NothingToExport(InputError):
    """The result lacks what a format needs. A folder of all formats goes without that one."""


@inner_record
class Format:
    suffix: str  # a file name that ends so gets this format
    file_name: str  # in a folder of exports
    description: str
    writer: str  # `module.function` below this package, from a `Survey` to text
    alone: bool = False  # the ending may be the whole name, or follow `-` or `_`: `stops.csv`

    @property
    def headed(self) -> bool:
        """Whether it is a table with a row of headings."""
        return self.suffix.endswith(".csv") and self.suffix not in (".pnezd.csv", ".pix4d.csv")


FORMATS: Mapping[str, Format] = {
    "html": Format(".html", "report.html", "report to hand over or print", "pages.html.html"),
    "text": Format(".txt", "report.txt", "report in plain text", "pages.text.text"),
    "json": Format(
        ".json", "result.json", "everything, for scripts", "json_forms.survey.json_text"
    ),
    "csv": Format(".csv", "vectors.csv", "vectors with covariances", "csv_tables.vectors_csv"),
    "points": Format(
        ".points.csv", "coordinates.csv", "coordinates as CSV", "csv_tables.points_csv"
    ),
    "pnezd": Format(".pnezd.csv", "pnezd.csv", "plain point list for CAD", "drawing.point_list"),
    "dxf": Format(".dxf", "network.dxf", "drawing for CAD", "drawing.dxf"),
    "geojson": Format(".geojson", "network.geojson", "map for GIS", "maps.geojson"),
    "kml": Format(".kml", "network.kml", "map for Google Earth", "maps.kml"),
    "gvx": Format(".gvx", "vectors.gvx", "NGS GNSS Vector Exchange", "exchange.gvx.gvx"),
    "starnet": Format(".gps", "starnet.gps", "Star*Net G records", "exchange.starnet.starnet"),
    "dynadjust": Format(".xml", "dynadjust.xml", "DynAdjust XML", "exchange.dynadjust.dynadjust"),
}
# For a track, a plain `.csv` is the path. A track never fills a folder.
TRACK_FORMATS: Mapping[str, Format] = {
    "stops": Format(
        ".stops.csv", "", "each stop; reads back as --stops", "track_tables.stops_csv", True
    ),
    "csv": Format(".csv", "", "a position for each epoch", "track_tables.path_csv"),
    "events": Format(".events.csv", "", "the events' positions", "track_tables.events_csv", True),
    "odm": Format(".geo.txt", "", "photographs for OpenDroneMap", "photo_tables.odm_geo", True),
    "photos": Format(
        ".photos.csv", "", "photographs for Metashape", "photo_tables.photos_csv", True
    ),
    "pix4d": Format(".pix4d.csv", "", "photographs for Pix4D", "photo_tables.pix4d_csv", True),
    "vectors": replace(FORMATS["csv"], suffix=".vectors.csv", alone=True),
    "pos": Format(".pos", "", "RTKLIB solution", "track_tables.rtklib_pos"),
    **{name: kind for name, kind in FORMATS.items() if name != "csv"},
}

# After the name of a table that was written with only its heading.
NO_ROWS = ", which has no rows: the result has nothing of that kind."

_Path = str | os.PathLike[str]


def export_baseline(
    result: "BaselineResult",
    path: _Path,
    format: str | None = None,
    *,
    job: JobDetails | None = None,
) -> Path:
    """Writes one file. Without a `format`, the ending of `path` chooses it."""
    from solver.report import of_baseline

    write_files(of_baseline(result, job), choose_formats([path], FORMATS, format))
    return Path(path)


def export_track(
    result: "TrackResult", path: _Path, format: str | None = None, *, job: JobDetails | None = None
) -> Path:
    """As `export_baseline`."""
    from solver.report import of_track

    write_files(of_track(result, job), choose_formats([path], TRACK_FORMATS, format))
    return Path(path)


def export_location(
    result: "LocationResult",
    path: _Path,
    format: str | None = None,
    *,
    job: JobDetails | None = None,
    grid: "Grid | None" = None,
) -> Path:
    """As `export_baseline`. The `grid` gives the system of the results and the geoid."""
    from solver.report import of_location

    write_files(of_location(result, job, grid), choose_formats([path], FORMATS, format))
    return Path(path)


def export_campaign(
    result: "CampaignResult", folder: _Path, formats: Iterable[str] | None = None
) -> "Written":
    """Writes the chosen formats, or all that the result can fill, and returns their paths."""
    from solver.report import of_campaign

    return _write_folder(of_campaign(result), Path(folder), formats)


def export_adjustment(
    result: "AdjustedFiles", folder: _Path, formats: Iterable[str] | None = None
) -> "Written":
    """As `export_campaign`, for an adjustment of vector files."""
    from solver.report import of_adjustment

    return _write_folder(of_adjustment(result), Path(folder), formats)


def choose_formats(
    paths: Iterable[_Path], formats: Mapping[str, Format], name: str | None = None
) -> dict[Path, Format]:
    """For each path, the format of that name, or else the one that its ending names."""
    return {
        path: format_named(name, formats) if name else _by_ending(path, formats)
        for path in map(Path, paths)
    }


def write_files(survey: "Survey", files: Mapping[Path, Format]) -> list[Path]:
    """Writes all the files, or none. Returns the tables among them that have no rows."""
    from solver.export.folder import refuse_inputs

    refuse_inputs(files, survey.inputs)
    contents = {path: _content(survey, kind) for path, kind in files.items()}
    write_together(contents)
    return [
        path
        for path, kind in files.items()
        if kind.headed and len(contents[path].splitlines()) == 1
    ]


def _write_folder(survey: "Survey", folder: Path, formats: Iterable[str] | None) -> "Written":
    from solver.export.folder import fill_folder
    from solver.export.provenance import run_fingerprint

    names = FORMATS if formats is None else [formats] if isinstance(formats, str) else formats
    contents = {}
    for kind in [format_named(name, FORMATS) for name in names]:
        try:
            contents[kind.file_name] = _content(survey, kind)
        except NothingToExport:
            if formats is not None:
                raise
    file_names = (kind.file_name for kind in FORMATS.values())
    return fill_folder(folder, contents, run_fingerprint(survey), survey.inputs, file_names)


def _content(survey: "Survey", kind: Format) -> str:
    module, function = kind.writer.rsplit(".", 1)
    return getattr(importlib.import_module(f"{__package__}.{module}"), function)(survey)


def format_named(name: str, formats: Mapping[str, Format]) -> Format:
    if (name := name.strip().lower()) not in formats:
        cause = f"There is no format '{name}'."
        raise InputError("Unknown format", cause, f"Use {', '.join(formats)}.")
    return formats[name]


def _by_ending(path: Path, formats: Mapping[str, Format]) -> Format:
    name = path.name.lower()
    dotted = "." + name.replace("-", ".").replace("_", ".")
    for kind in sorted(formats.values(), key=lambda kind: -len(kind.suffix)):
        if (dotted if kind.alone else name).endswith(kind.suffix):
            return kind
    raise InputError(
        "Unknown format",
        f"The ending of {path} names no format.",
        f"End it with one of {', '.join(kind.suffix for kind in formats.values())}.",
    )

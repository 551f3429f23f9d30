"""What kind of job a folder holds, for the first screen to offer."""

from dataclasses import dataclass
from pathlib import Path

from solver.project.baseline_project import BaselineProject
from solver.project.field_day import find_day_list
from solver.project.proposal import count_stations
from solver.sources import Sniff, flight_files, list_folder


@dataclass(frozen=True)
class Outlook:
    stations: int = 0
    day_list: Path | None = None  # the one that has the rover's file
    visits: int = 0  # in that list


def look_over(folder: Path, project: BaselineProject, look: Sniff) -> Outlook:
    path, day = find_day_list(folder, project)
    listed = any(day.holds(file.parent.resolve() / file.name) for file in project.rover)
    stations = count_stations(folder, look)
    return Outlook(stations, path, len(day.visits)) if listed else Outlook(stations)


def is_flight(project: BaselineProject) -> bool:
    """Whether the rover is a DJI aircraft, going by the files beside its own."""
    return any(file in flight_files(list_folder(file.parent)[0]) for file in project.rover[:1])

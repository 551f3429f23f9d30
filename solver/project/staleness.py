"""Noticing that a campaign's files have changed on disk."""

import contextlib
import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from solver.campaign import CampaignProject, FieldData, find_files
from solver.core import Finding, GpsbpError
from solver.formats import KIND_NAMES, listed, sniff
from solver.project.project_file import is_project
from solver.sources import Stamp, list_folder, stamp_of


@dataclass(frozen=True)
class DiskState:
    """The stamps of a campaign's files."""

    inputs: frozenset[Stamp]  # of every file in its folders
    antex: frozenset[Stamp]  # and the tables of stops
    control: frozenset[Stamp]  # with the geoid and the site's common points

    def with_antex(self, project: CampaignProject) -> "DiskState":
        return replace(self, antex=_stamps([project.antex, *(w.stops for w in project.walks)]))

    def with_control(self, project: CampaignProject) -> "DiskState":
        return replace(
            self, control=_stamps([project.control, project.grid.geoid, project.grid.site])
        )

    def changed_data(self, project: CampaignProject, data: FieldData) -> list[Path]:
        """The observations, orbits and calibrations that changed. Other files do not count."""
        used = {file.path for file in data.files if file.kinds or file.why_unused == "damaged"}
        moved = {path for path, _, _ in self.inputs ^ _stamps(find_files(project.inputs))}
        return [p for p in sorted(moved) if p in used or _is_data(p)] + _changed(self.antex)

    def changed_control(self) -> list[Path]:
        return _changed(self.control)


def disk_state(project: CampaignProject) -> DiskState:
    inputs = DiskState(_stamps(find_files(project.inputs)), frozenset(), frozenset())
    return inputs.with_antex(project).with_control(project)


def files_added(project_file: Path, project: CampaignProject) -> list[Path]:
    """Field files that came beside a project's own after it was saved, and are not in it.

    Other folders, even subfolders, may hold other jobs.
    """
    folders = sorted({path.parent for path in project.inputs if path.is_file()})
    named = [*find_files(project.inputs), *filter(None, [project.antex])]
    own = set(map(os.path.realpath, named))
    added = []
    with contextlib.suppress(OSError, GpsbpError):
        saved_ns = project_file.stat().st_mtime_ns
        for path in (path for folder in folders for path in list_folder(folder)[0]):
            if os.path.realpath(path) not in own and _came_ns(path) > saved_ns and _is_data(path):
                added.append(path)
    return added


def added_files_findings(path: Path, project: CampaignProject) -> list[Finding]:
    """A note on `files_added`, if `path` is a project file. A project uses only what it names."""
    if not (is_project(path) and (added := files_added(path, project))):
        return []
    names = listed([file.name for file in added], 4)
    text = f"New in the project's folders since it was saved, and not used: {names}."
    advice = "To add them, name them or their folder after the project, and save it again."
    return [Finding("note", "new-files", text, advice)]


def _came_ns(path: Path) -> int:
    """When a file arrived. A copy keeps its time of modification, so its creation counts too."""
    try:
        status = path.stat()
    except OSError:
        return 0
    return max(status.st_mtime_ns, status.st_ctime_ns)


def _stamps(paths: Iterable[Path | None]) -> frozenset[Stamp]:
    return frozenset(stamp_of(path) for path in paths if path)


def _changed(stamps: frozenset[Stamp]) -> list[Path]:
    return sorted(stamp[0] for stamp in stamps if stamp_of(stamp[0]) != stamp)


def _is_data(path: Path) -> bool:
    return path.is_file() and any(found.kind in KIND_NAMES for found in sniff(path))

"""Opening a folder or a project: the unsaved work on it, or else a proposal. Runs in a thread."""

import csv
from dataclasses import replace
from functools import cache
from pathlib import Path

from gpsbp_tui import remembered
from gpsbp_tui.usual import remember_usual, usual_settings
from solver.campaign import CampaignProject
from solver.core import Settings
from solver.formats import sniff
from solver.project import (
    BaselineProject,
    Choices,
    Outlook,
    Workspace,
    load_project,
    look_over,
    propose_baseline,
)
from solver.sources import Sniff


def open_path(path: Path, *, demo: bool) -> tuple[Workspace | None, Outlook]:
    """No workspace for a campaign's project file."""
    look = cache(sniff)
    work = _workspace(path, look, demo=demo)
    return work, look_over(path, work.project, look) if work and path.is_dir() else Outlook()


def _workspace(path: Path, look: Sniff, *, demo: bool) -> Workspace | None:
    stored = None if path.is_dir() else load_project(path)
    if isinstance(stored, CampaignProject):
        return None
    work = empty_workspace(path)
    pair = work.pair
    pair.saved, pair.drafted = stored, not demo
    pair.resume()
    if draft := _usable(pair.project):
        pair.project, work.edited = draft, True
    elif stored:
        pair.project, work.edited = stored, True
    elif demo:
        pair.project = replace(sample := propose_baseline(path, look), settings=_true_base(sample))
    else:
        project = propose_baseline(path, look)
        antex = project.antex or remembered.antex()
        pair.project = replace(project, antex=antex, settings=usual_settings())
    return work


def empty_workspace(source: Path) -> Workspace:
    return Workspace(Choices(BaselineProject(settings=usual_settings()), source), remember_usual)


def _usable(draft: BaselineProject) -> BaselineProject | None:
    """A draft, unless its observations or its orbits are gone."""
    ends = draft.base + draft.rover
    found = ends and all(path.is_file() for path in ends + draft.orbits)
    return draft.with_antex([p for p in draft.antex_files if p.is_file()]) if found else None


def _true_base(sample: BaselineProject) -> Settings:
    """The sample's base on its known mark, as a surveyor would have it."""
    base = sample.base[0]
    with base.with_name("truth.csv").open(encoding="utf-8") as table:
        row = next(row for row in csv.DictReader(table) if row["station"] == base.stem)
    return Settings(base_xyz_m=(float(row["x"]), float(row["y"]), float(row["z"])))

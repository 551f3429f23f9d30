"""Getting work out of the app: exports, the clipboard and project files."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gpsbp_tui import remembered
from gpsbp_tui.panels.style import text
from gpsbp_tui.screens.dialogs import ChoiceDialog, PathDialog
from gpsbp_tui.screens.form import Form, entries_of
from gpsbp_tui.screens.page import Page
from solver.baseline import BaselineResult
from solver.core import JobDetails, to_geodetic
from solver.formats import listed
from solver.project import (
    SUFFIX,
    BaselineProject,
    ChangedOnDisk,
    Choices,
    Workspace,
    is_day_list,
    names_project,
)
from solver.report import Survey, geodetic_cells, metres, of_baseline, points_table
from solver.track import TrackResult

if TYPE_CHECKING:
    from solver.export import Format

_REMEMBERED = ("surveyor", "organisation")
PHOTO_FORMATS = ("odm", "photos", "pix4d")  # offered first for a flight


class JobForm(Form[JobDetails]):
    """The surveyor and the organisation that were given last are offered again."""

    def __init__(self, job: JobDetails) -> None:
        super().__init__("Job", entries_of(_signed(job), JobDetails()))

    def read(self) -> JobDetails:
        return self.record(JobDetails())

    def completed(self, answer: JobDetails) -> JobDetails:
        remembered.remember(**{key: getattr(answer, key) or None for key in _REMEMBERED})
        return answer


def _signed(job: JobDetails) -> JobDetails:
    usual = remembered.recall()
    names = {key: usual[key] for key in _REMEMBERED if isinstance(usual.get(key), str)}
    return job if job.surveyor or job.organisation else replace(job, **names)


def export(page: Page, result: BaselineResult | TrackResult) -> None:
    from solver.export import FORMATS, TRACK_FORMATS
    from solver.report import of_track

    if isinstance(result, TrackResult):
        first = PHOTO_FORMATS if any(event.photographs for event in result.events) else ()
        formats = {name: TRACK_FORMATS[name] for name in (*first, *TRACK_FORMATS)}
        export_survey(page, formats, partial(of_track, result), file_stem(result.rover.name))
    else:
        stem = file_stem(f"{result.base.name}-{result.rover.name}")
        export_survey(page, FORMATS, partial(of_baseline, result), stem)


def export_survey(
    page: Page,
    formats: Mapping[str, "Format"],
    survey: Callable[[JobDetails], Survey],
    stem: str,
    job: JobDetails | None = None,
) -> None:
    """The last choice fills in the title block, and leads back to the formats."""
    from solver.export import NO_ROWS, choose_formats, write_files

    details, kinds = job or _signed(JobDetails()), list(formats.items())

    def chosen(index: int | None) -> None:
        if index is None:
            return
        if index == len(kinds):
            page.ask(JobForm(details), partial(export_survey, page, formats, survey, stem))
            return
        name, kind = kinds[index]

        def write(path: Path) -> str:
            """An ending that was typed in place of the suggested one has the last word."""
            endings = tuple(other.suffix for other in formats.values() if other is not kind)
            retyped = path.name.lower().endswith(endings) and not kind.suffix.endswith(path.suffix)
            empty = write_files(
                survey(details), choose_formats([path], formats, None if retyped else name)
            )
            return NO_ROWS if empty else ""

        ask_target(page, "Export", stem + kind.suffix, write)

    choices = [(name, kind.description) for name, kind in kinds]
    named = filter(None, (details.title, details.client, details.surveyor, details.organisation))
    choices.append(("title block", ", ".join(named) or "job and surveyor"))
    page.app.push_screen(ChoiceDialog("Export", choices), chosen)


def copy(page: Page, result: BaselineResult) -> None:
    """By OSC 52, which the terminal at the user's end carries out, so it works over SSH."""
    rover = result.rover
    survey = of_baseline(result)
    grid = survey.coordinates.in_one_unit() if survey.grid.crs and survey.coordinates else None
    choices = {
        **({"Rover on the grid": " ".join(points_table(grid).rows[1][1:])} if grid else {}),
        "Rover X Y Z": " ".join(metres(rover.mark_xyz_m)),
        "Rover, degrees": "{:.9f} {:.9f} {:.4f}".format(*to_geodetic(rover.mark_xyz_m)),
        "Rover, DMS": " ".join(geodetic_cells(to_geodetic(rover.mark_xyz_m))),
        "Vector ΔX ΔY ΔZ": " ".join(metres(result.solution.dxyz_m)),
        "Vector E N U": " ".join(metres(result.enu_m)),
    }
    caution = f"The verdict is {result.verdict}. " * (result.verdict != "pass")
    if not result.base.is_surveyed:
        caution += "No base position was given, so the rover's coordinates may be metres out."
    _offer_copies(page, choices, caution)


def copy_position(page: Page, survey: Survey) -> None:
    """Of one receiver alone."""
    result, grid = survey.location, survey.coordinates
    assert result and grid
    geodetic = to_geodetic(result.xyz_m)
    choices = {
        "X Y Z": " ".join(metres(result.xyz_m)),
        "Degrees": "{:.9f} {:.9f} {:.4f}".format(*geodetic),
        "DMS": " ".join(geodetic_cells(geodetic)),
        "On the grid": " ".join(points_table(grid.in_one_unit()).rows[0][1:]),
    }
    caution = f"The verdict is {survey.verdict}. " * (survey.verdict != "pass")
    caution += f"In {result.frame} at epoch {result.epoch:.3f}. The grid is {grid.system}."
    _offer_copies(page, choices, caution)


def _offer_copies(page: Page, choices: Mapping[str, str], caution: str) -> None:
    def chosen(index: int | None) -> None:
        if index is not None:
            page.app.copy_to_clipboard(list(choices.values())[index])
            page.tell("Sent to the terminal's clipboard.")

    page.app.push_screen(ChoiceDialog("Copy", list(choices.items()), caution), chosen)


def save(page: Page, work: Workspace, choices: Choices[Any], then: Callable[[], object]) -> None:
    """To the project file that the pair or the campaign came from, or else to a new one."""
    project, source = choices.project, choices.source

    def write(path: Path, anyway: bool = True) -> None:
        work.save(choices, path, anyway=anyway)
        remembered.remember_recent(path)
        page.tell(f"Saved {path}")
        then()

    if source and names_project(source) and not is_day_list(source):
        try:
            write(source, anyway=False)
        except ChangedOnDisk as error:
            ways = [(text("Save as"), "keep both"), (text("Replace", "yellow"), "lose its changes")]
            save_as = partial(_ask_file, page, "Save as", f"{source.stem}-2{SUFFIX}", write)
            dialog = ChoiceDialog(error.title, ways, error.cause)
            page.ask(dialog, lambda index: write(source) if index else save_as(source.parent))
    elif isinstance(project, BaselineProject):
        ends = (path.name.split(".")[0] for path in project.base[:1] + project.rover[:1])
        _ask_file(page, "Save the project", file_stem("-".join(ends)) + SUFFIX, write)
    else:
        name = source and (
            f"{source.stem}-job"
            if source.is_file() and is_day_list(source)
            else source.resolve().name
        )
        _ask_file(page, "Save the project", (name or "campaign") + SUFFIX, write)


def offer_other_work(
    page: Page, choices: Choices[Any], take: Callable[[Any], bool], then: Callable[[], object]
) -> None:
    """Ask about unsaved work that another window left. `then` is called whatever the answer."""
    if not (others := choices.others()):
        then()
        return
    present = choices.project

    def chosen(index: int | None) -> None:
        picked = others[index - 1] if index and index <= len(others) else None
        if picked and (project := picked.read()) and take(project):
            picked.keep(None if present == choices.saved else present)
        for other in others if index == len(others) + 1 else ():
            other.keep(None)
        then()

    times = (datetime.fromtimestamp(other.path.stat().st_mtime) for other in others)
    offers = [
        ("Not now", "ask again next time"),
        *((f"Open that of {time:%d %b %H:%M}", "the present work is kept too") for time in times),
        ("Delete it", "keep only the present work"),
    ]
    prompt = "This job was changed in two places, and the work in one of them was not saved."
    dialog = ChoiceDialog("Other unsaved work", offers, prompt)
    page.app.push_screen(dialog, partial(page.guarded, chosen))


def ask_target(page: Page, title: str, name: str, write: Callable[[Path], object]) -> None:
    """Any text that `write` returns follows the path in the message."""

    def written(path: Path) -> None:
        page.run_job(title, lambda _: write(path), partial(tell, path))

    def tell(path: Path, remark: object) -> None:
        page.tell(f"Wrote {path}{remark if isinstance(remark, str) else ''}")

    _ask_file(page, title, name, written)


def _ask_file(
    page: Page, title: str, name: str, then: Callable[[Path], object], folder: Path | None = None
) -> None:
    def named(path: Path) -> None:
        target = path / name if os.path.isdir(path) else path  # noqa: PTH112 - never raises
        unless_refused(page, [target], lambda: then(target))

    ask_path(page, title, name, named, folder)


def ask_path(
    page: Page, title: str, name: str, then: Callable[[Path], object], folder: Path | None = None
) -> None:
    folder = folder or Path.cwd()
    page.ask(PathDialog(title, f"In {folder}:", folder, name, must_exist=False), then)


def unless_refused(page: Page, targets: Sequence[Path], write: Callable[[], object]) -> None:
    there = [path.name for path in targets if os.path.exists(path)]  # noqa: PTH110 - never raises
    if not there:
        write()
        return
    choices = [(text("Keep"), "write nothing"), (text("Replace", "yellow"), "")]
    dialog = ChoiceDialog("Already there", choices, f"{targets[0].parent} has {listed(there, 3)}.")
    page.ask(dialog, lambda index: write() if index else None)


def file_stem(words: str) -> str:
    """Station names are free text; a file name is not."""
    return re.sub(r"[^\w-]+", "_", words).strip("_-") or "baseline"

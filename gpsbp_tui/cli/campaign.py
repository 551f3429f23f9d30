"""`gpsbp campaign`: a folder of field files to adjusted coordinates."""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from gpsbp_tui import remembered
from gpsbp_tui.cli import shared
from gpsbp_tui.cli.corrections import (
    CORRECTIONS,
    no_occupation,
    typed_corrections,
    with_cuts,
    with_slants,
)
from gpsbp_tui.cli.network_options import (
    add_hold_options,
    add_network_options,
    hold_options,
    note_written,
    split_names,
)
from gpsbp_tui.cli.options import with_options
from gpsbp_tui.cli.title_block import add_job_options, job_details
from solver.adjustment import GivenTable
from solver.campaign import (
    TRIPODS,
    Cache,
    CampaignProject,
    CampaignResult,
    FieldData,
    Plan,
    WalkFile,
    known_points,
    pinned,
    plan_campaign,
    process_campaign,
    read_campaign,
    select_pairs,
    user_folder,
    worker_pool,
)
from solver.core import InputError, gravest_first, portion, to_datetime
from solver.export import FORMATS, campaign_json, export_campaign, format_named, plan_json
from solver.formats import listed
from solver.project import (
    READING,
    added_files_findings,
    names_project,
    open_campaign,
    save_project,
    with_use,
)

EXAMPLES = """\
examples:
  gpsbp campaign field/ --plan
  gpsbp campaign field/ --antex igs20.atx --control control.csv --out report/
  gpsbp campaign field/ --rename 0001=BM12 --height BM12=1.532 --save job.toml
  gpsbp campaign field/ --slant P7@10:30=1.602/0.1698/0.0444
  gpsbp campaign job.toml day2/ --leave-out P3-P7 --save job.toml

WHICH is a station or a file. If it was occupied more than once, add @ and a
time within the occupation. The files themselves are never changed."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = EXAMPLES
    parser.usage = "gpsbp campaign FOLDER|PROJECT [MORE...] [options]"
    add = parser.add_argument
    add("paths", type=Path, nargs="+", metavar="PATH", help="folders, files, or first a project")
    add("--plan", action="store_true", help="show what was found, and solve nothing")
    add("--control", type=Path, metavar="FILE", help="a table of known points")
    add_hold_options(parser)
    shared.add_json_option(parser)
    add("--out", type=Path, metavar="DIR", help="write reports and exchange files")
    add("--formats", metavar="LIST", help=f"only these: {', '.join(FORMATS)}")
    add("--save", type=Path, metavar="FILE", help="keep the files and all choices as a project")
    about = "a rover that was carried: its stops are occupations; may repeat"
    add("--walk", action="append", default=[], metavar="FILE[=STOPS]", help=about)
    add = parser.add_argument_group("corrections (each may be repeated)").add_argument
    for field in CORRECTIONS.values():
        metavar = "WHICH" if field.declared.kind is bool else f"WHICH={field.metavar}"
        add(field.option, action="append", default=[], metavar=metavar, help=field.declared.about)
    add = parser.add_argument_group("baselines").add_argument
    add("--baselines", choices=("all", "independent"), help="which to solve (default all)")
    add("--leave-out", action="append", metavar="A-B", help="keep it out of the adjustment")
    add("--keep", action="append", metavar="A-B", help="adjust it although it is float or failed")
    add("--jobs", type=int, metavar="N", help="workers (default: one for each core)")
    add("--fresh", action="store_true", help="reuse no baseline from an earlier run")
    shared.add_settings_options(parser)
    add_network_options(parser, TRIPODS)
    add_job_options(parser)


def run(arguments: argparse.Namespace) -> int:
    shared.keep_freed_memory()
    formats = _formats(arguments)
    project = _project(arguments)
    if arguments.jobs is not None and arguments.jobs < 1:
        raise InputError("Invalid setting", f"--jobs is {arguments.jobs}.", "Give 1 or more.")
    result = None
    with worker_pool(arguments.jobs, spawn=True) as pool, shared.terminal_progress() as progress:
        spare = _spare_antex(arguments)
        data = read_campaign(project, pool, portion(progress, 0, READING), spare)
        day = to_datetime(int(data.recordings[0].observations.time_ns[0]))
        project = replace(project, settings=with_options(arguments, project.settings, day))
        project = with_cuts(arguments, with_slants(arguments, project, data), data)
        plan = plan_campaign(data, project)
        _require_matches(arguments, plan)
        project = _with_choices(arguments, project, plan)
        added = added_files_findings(arguments.paths[0], project)
        control: tuple[GivenTable, ...] = ()
        if arguments.plan or arguments.save:
            known = known_points(project, plan)
            plan = replace(plan, findings=gravest_first((*known.findings, *plan.findings, *added)))
            control = known.control.as_given()
        if arguments.save:
            save_project(pinned(project, data), arguments.save)
        if not arguments.plan:
            cache = Cache(user_folder(), arguments.fresh)
            result = process_campaign(
                data, project, pool, portion(progress, READING, 1), cache, plots=False
            )
            result = replace(result, findings=gravest_first((*result.findings, *added)))
    _settle_antex(arguments, data, spare)
    _show(arguments, plan, project, control, result)
    if result and arguments.out:
        note_written(arguments.out, export_campaign(result, arguments.out, formats))
    if arguments.save:
        shared.print_note(f"Saved the project as {arguments.save}")
    return int(any(finding.level == "fail" for finding in (result or plan).findings))


def _show(
    arguments: argparse.Namespace,
    plan: Plan,
    project: CampaignProject,
    control: Sequence[GivenTable],
    result: CampaignResult | None,
) -> None:
    if arguments.json:
        shared.print_json(campaign_json(result) if result else plan_json(plan, project, control))
        return
    from gpsbp_tui.panels.campaign.plan import plan_panels
    from gpsbp_tui.panels.campaign.result import campaign_panels

    panels = campaign_panels(result) if result else plan_panels(plan, project, control)
    shared.print_panels(*panels)


def _project(arguments: argparse.Namespace) -> CampaignProject:
    """The project or the folders named, changed by the options that need no data."""
    first, *more = arguments.paths
    for path in arguments.paths:
        if not path.exists():
            raise InputError("Not found", f"{path} does not exist.", "Check the path.")
    if later := [str(path) for path in more if names_project(path)]:
        raise InputError("Misplaced project", f"{later[0]} is a project.", "Give one, first.")
    project = open_campaign(first)
    changes: dict[str, Any] = {
        "inputs": (*project.inputs, *more),
        "antex": None if arguments.no_antex else arguments.antex or project.antex,
        "corrections": (*project.corrections, *typed_corrections(arguments)),
        "walks": (*project.walks, *map(_walk, arguments.walk)),
        "baselines": arguments.baselines or project.baselines,
        "control": arguments.control or project.control,
        "job": job_details(arguments, project.job),
        "grid": with_options(arguments, project.grid),
        "adjustment": with_options(arguments, project.adjustment),
    }
    if any((holds := hold_options(arguments)).values()):
        changes |= holds if holds["hold"] else {key: names for key, names in holds.items() if names}
    # These decide how the files are read. The other settings may need the day of the observations.
    reading = {key: getattr(arguments, key) for key in ("systems", "date", "longest_break")}
    changes["settings"] = with_options(argparse.Namespace(**reading), project.settings)
    return replace(project, **changes)


def _walk(text: str) -> WalkFile:
    rover, _, stops = (text, "", "") if Path(text).is_file() else text.partition("=")
    return WalkFile(Path(rover), Path(stops) if stops else None)


def _require_matches(arguments: argparse.Namespace, plan: Plan) -> None:
    """Refuses a mistyped name at once, before all the solving."""
    if typed := [each for each in typed_corrections(arguments) if each in plan.unmatched]:
        raise no_occupation(typed[0].occupation, plan.occupations)
    for name in split_names(arguments.leave_out) + split_names(arguments.keep):
        if not select_pairs(name, plan.pairs):
            raise InputError(
                "No such baseline",
                f"'{name}' matches no baseline.",
                f"They are named like {listed([pair.label for pair in plan.pairs], 4)}.",
            )


def _with_choices(
    arguments: argparse.Namespace, project: CampaignProject, plan: Plan
) -> CampaignProject:
    """The command line overrules what the project says of a baseline."""
    for names, use in ((arguments.keep, True), (arguments.leave_out, False)):
        for pair in (
            pair for name in split_names(names) for pair in select_pairs(name, plan.pairs)
        ):
            project = with_use(project, plan, pair, use)
    return project


def _spare_antex(arguments: argparse.Namespace) -> Path | None:
    """The remembered ANTEX file, which is used only for a folder, and never with --json."""
    plain = arguments.no_antex or arguments.json or names_project(arguments.paths[0])
    if not arguments.json:
        shared.note_damaged_memory()
    return None if plain else remembered.antex()


def _settle_antex(arguments: argparse.Namespace, data: FieldData, spare: Path | None) -> None:
    if arguments.antex and not arguments.json:
        remembered.remember_antex(arguments.antex)
    elif spare and data.antex == spare:
        shared.print_note(f"Used the remembered ANTEX file {spare} (--no-antex goes without).")


def _formats(arguments: argparse.Namespace) -> list[str] | None:
    if (arguments.formats and not arguments.out) or (arguments.out and arguments.plan):
        cause = "--plan solves nothing." if arguments.out else "--formats needs a folder."
        raise InputError("Nothing to write", cause, "Use --out DIR, without --plan.")
    names = [name.lower() for name in split_names([arguments.formats or ""])]
    for name in names:
        format_named(name, FORMATS)  # refuses an unknown one before the long work
    return names or None

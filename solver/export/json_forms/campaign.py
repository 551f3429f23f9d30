"""A campaign, or only its plan, as strict JSON: unknown numbers are null, times are GPS time."""

from collections.abc import Sequence
from typing import Any

from solver.adjustment import GivenTable
from solver.campaign import (
    CampaignBaseline,
    CampaignProject,
    CampaignResult,
    InputFile,
    Occupation,
    Pair,
    Plan,
    StopVector,
)
from solver.core import to_datetime
from solver.export.json_forms.adjustment import adjustment_json, loop_json
from solver.export.json_forms.baseline import baseline_json
from solver.export.json_forms.values import heading, plain
from solver.report import loosened_in

FORMAT_VERSION = 1


def campaign_json(result: CampaignResult) -> dict[str, Any]:
    """The whole campaign. A loop's `vectors` are indices among the baselines that are `used`."""
    adjustment = result.adjustment
    return {
        **heading("campaign", FORMAT_VERSION),
        "verdict": result.verdict,
        "loosened": list(loosened_in(result)),
        "reasons": list(result.reasons),
        "findings": plain(result.findings),
        **_fieldwork(result.plan),
        "baselines": [_baseline(each) for each in result.baselines if each.result],
        "unsolved": [
            {**_pair(each.pair), "error": each.error} for each in result.baselines if each.error
        ],
        "loops": [loop_json(loop) for loop in result.loops],
        "repeats": [loop_json(loop) for loop in result.repeats],
        "adjustment": adjustment_json(adjustment, result) if adjustment else None,
        "checks_enu_m": plain(result.checks_enu_m),
        "control": plain(result.control_tables),
        "confirmations": plain(result.confirmations),
        "inputs": [_file(file) for file in result.inputs],
        "project": plain(result.project),
    }


def plan_json(
    plan: Plan, project: CampaignProject, control: Sequence[GivenTable] = ()
) -> dict[str, Any]:
    return {
        **heading("plan", FORMAT_VERSION),
        "findings": plain(plan.findings),
        **_fieldwork(plan),
        "pairs": [_pair(pair) for pair in plan.to_solve(project)],
        "control": plain(control),
        "inputs": [_file(file) for file in plan.files if file.kinds],
        "project": plain(project),
    }


def _fieldwork(plan: Plan) -> dict[str, Any]:
    return {
        "occupations": [_occupation(occupation) for occupation in plan.occupations],
        "sessions": [
            {
                "session": session.number,
                **_span(session.start_ns, session.end_ns),
                "occupations": [occupation.label for occupation in session.occupations],
            }
            for session in plan.sessions
        ],
        "unused_files": [
            {"path": str(file.path), "why_unused": file.why_unused, "problem": file.problem}
            for file in plan.files
            if not file.kinds
        ],
    }


def _span(start_ns: int, end_ns: int) -> dict[str, str]:
    return {"start": to_datetime(start_ns).isoformat(), "end": to_datetime(end_ns).isoformat()}


def _file(file: InputFile) -> dict[str, Any]:
    return {"path": str(file.path), "kinds": list(file.kinds), "sha256": file.sha256}


def _occupation(occupation: Occupation) -> dict[str, Any]:
    names = ("label", "station", "antenna", "calibrated", "height_m", "slant", "corrected")
    more = ("epochs", "interval_s", "systems", "files", "header", "code_xyz_m")
    return {
        **{name: plain(getattr(occupation, name)) for name in names},
        **_span(occupation.start_ns, occupation.end_ns),
        **{name: plain(getattr(occupation, name)) for name in more},
        "why_unused": occupation.why_unused or None,
    }


def _pair(pair: Pair) -> dict[str, Any]:
    return {
        "label": pair.label,
        "from": pair.base.station,
        "to": pair.rover.station,
        "from_occupation": pair.base.label,
        "to_occupation": pair.rover.label,
        "session": pair.session,
        **_span(pair.start_ns, pair.end_ns),
    }


def _baseline(baseline: CampaignBaseline) -> dict[str, Any]:
    assert baseline.result
    return {
        **_pair(baseline.pair),
        "kind": "stop" if isinstance(baseline.result, StopVector) else "static",
        "used": baseline.used,
        "why_unused": baseline.why_unused or None,
        "reused": baseline.reused,
        **baseline_json(baseline.result),
    }

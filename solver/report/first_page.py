"""The page for the client: purpose, datum, tolerance, coordinates and signatures."""

from dataclasses import astuple, replace
from datetime import date

import numpy as np

from solver.adjustment import ControlError, tolerances_m
from solver.core import __version__, declarations, format_span, gravest
from solver.formats import counted, listed
from solver.report.calibration import calibration_in_words
from solver.report.choices import limits_in_words
from solver.report.coordinates import is_unanchored, stations_section
from solver.report.document import Blanks, Block, Facts, Findings, Section, Toned
from solver.report.relative import specification, worst_relative
from solver.report.rounding import precision
from solver.report.survey import Survey

_TITLE_BLOCK = ("title", "client", "surveyor", "organisation", "date", "purpose")
# The lines that a page has for facts, flags and stations. With more than this the signatures
# go above the coordinates, so that they stay on the first page.
_FREE_LINES = 21
_LETTERS_PER_LINE = 100


def first_page(survey: Survey, left_out: list[str]) -> list[Section]:
    """`left_out` names the parts that the report goes without.

    Every flag and fail is here, without its advice, which is for the surveyor.
    """
    job, grid, stations = survey.job, survey.coordinates, survey.stations
    doubts = [replace(each, advice="") for each in survey.findings if each.level != "note"]
    facts = [
        *_datum(survey),
        *_requirements(survey),
        *[("Remarks", job.remarks)] * bool(job.remarks),
    ]
    if left_out:
        facts.append(("Parts left out", ", ".join(left_out)))
    result = Section("Result", [Facts(facts), Findings(survey.verdict, doubts, survey.loosened)])
    answer = [stations_section(grid, stations, survey.descriptions)] if grid and stations else []
    texts = (
        job.remarks,
        *survey.loosened,
        *(doubt.text for doubt in doubts),
        *survey.descriptions.values(),
    )
    lines = len(facts) + len(stations) + len(doubts) + sum(map(len, texts)) / _LETTERS_PER_LINE
    signed = (
        [*answer, _signatures(survey)] if lines <= _FREE_LINES else [_signatures(survey), *answer]
    )
    return [_title_block(survey), result, *signed]


def _title_block(survey: Survey) -> Section:
    job = replace(survey.job, date=survey.job.date or date.today().isoformat())
    rows = [(d.title, getattr(job, d.name)) for d in declarations(job) if d.name in _TITLE_BLOCK]
    return Section("", [Blanks(rows)])


def _datum(survey: Survey) -> list[tuple[str, str]]:
    rows = [("Observed", f"{format_span(*survey.span_ns)}, GPS time")] if survey.span_ns else []
    if grid := survey.coordinates:
        epoch = f", at epoch {grid.epoch:.3f}" if grid.epoch else ""
        rows.append(("Datum", f"{grid.system}, from {grid.source}{epoch}"))
        rows.append(("Heights above", grid.height_reference))
    held = [
        name + f" ({station.held})" * (station.held in ("plan", "height"))
        for name, station in survey.stations.items()
        if station.role in ("fixed", "weighted")
    ]
    calibration = survey.adjustment.calibration if survey.adjustment else None
    if survey.stations and (held or not calibration or is_unanchored(survey.stations)):
        rows.append(("Control held", listed(sorted(held), 8) if held else Toned("none", "flag")))
    if calibration:
        rows.append(("Fitted", calibration_in_words(calibration)))
    return [row for row in rows if row[1]]


def _requirements(survey: Survey) -> list[tuple[str, str]]:
    """What the job asks for, and whether it was met."""
    rows = []
    if survey.tolerance:
        rows.append(("Tolerance, 95%", limits_in_words(*astuple(survey.tolerance))))
        rows += [("Tolerance met", said)] if (said := _tolerance_met(survey)) else []
    if survey.adjustment and (error := survey.adjustment.control_error):
        rows.append(("Control misfit", _worst_misfit(error)))
    if survey.adjustment and (pairs := survey.relative):
        if asked := specification(survey.adjustment):
            missed = sum(not pair.passed for pair in pairs)
            said = _met(survey, worst_relative(pairs))
            if missed:
                said = Toned(f"No: {missed:,} of {counted(len(pairs), 'pair')} miss it", "flag")
            rows += [("Relative accuracy", f"{asked}, at 95%"), ("Accuracy met", said)]
        else:
            rows.append(("Relative accuracy", f"{worst_relative(pairs)}, at 95%"))
    return rows


def _worst_misfit(error: ControlError) -> str:
    """Of the held points against the vectors. Where all are held, that is the whole result."""
    sizes_m = {
        "horizontal": [misfit.horizontal_m for misfit in error.misfits],
        "vertical": [abs(misfit.vertical_m) for misfit in error.misfits],
    }
    worst = (
        f"{precision(np.nanmax(each))} {way}"
        for way, each in sizes_m.items()
        if not np.isnan(each).all()
    )
    return f"at worst {' and '.join(worst)}, within the tolerance"


def _tolerance_met(survey: Survey) -> str:
    """Empty where no mark was placed, as by a track without stops."""
    assert survey.tolerance
    found = {n: s.precision_95_m for n, s in survey.stations.items() if s.delivered_enu_m2.any()}
    if not found:
        return "" if survey.stations else Toned("No: there are no coordinates", "fail")
    allowed_m = tolerances_m(survey.stations, survey.tolerance)
    if poor := [name for name in found if np.greater(found[name], allowed_m[name]).any()]:
        return Toned(f"No: not by the precision of {listed(sorted(poor), 6)}", "flag")
    checks = survey.adjustment.checks if survey.adjustment else ()
    if missed := [check.station for check in checks if not check.passed]:
        return Toned(f"No: not by the misfit at the check point {listed(missed, 6)}", "flag")
    fit = survey.adjustment.calibration if survey.adjustment else None
    if fit and (
        missed := [each.station for each in (*fit.misfits, *fit.checks) if not each.passed]
    ):
        return Toned(f"No: not by the fit to the known point {listed(missed, 6)}", "flag")
    worst = map(precision, np.max(list(found.values()), axis=0))
    figures = "at worst {} horizontal and {} vertical".format(*worst)
    if is_unanchored(survey.stations):
        doubt = "Not shown: the held station's position is approximate. From it,"
        return _met(survey, "") if survey.verdict == "fail" else Toned(f"{doubt} {figures}", "flag")
    return _met(
        survey, figures + f"; {counted(len(checks), 'check point')} within it" * bool(checks)
    )


def _met(survey: Survey, figures: str) -> str:
    """Error bars that are small enough prove nothing while a doubt stands against them."""
    verdict = gravest([survey.verdict, *(point.verdict for point in survey.stations.values())])
    if verdict == "fail":
        return Toned("Not shown: the error bars of a result that fails prove nothing", "fail")
    if verdict == "flag" or is_unanchored(survey.stations):
        return Toned(f"Only if what is flagged does no harm: {figures}", "flag")
    return f"Yes: {figures}"


def _signatures(survey: Survey) -> Section:
    reasons = ", for the reasons above" * (survey.verdict != "pass")
    words = (
        f"{survey.title}: computed by gpsbp {__version__}. "
        f"Its verdict is {survey.verdict.upper()}{reasons}."
    )
    surveyor = [("Surveyor", survey.job.surveyor), ("Signature", ""), ("Date", "")]
    checker = [("Checked by", ""), ("Signature", ""), ("Date", "")]
    blocks: list[Block] = [words, Blanks(surveyor), Blanks(checker)]
    return Section("Signatures", blocks)

"""Any survey as JSON, in the form of its own kind of result."""

import json
from typing import Any

from solver.export.json_forms.adjustment import adjusted_files_json, points_json
from solver.export.json_forms.baseline import baseline_json
from solver.export.provenance import provenance_json
from solver.report import Survey


def json_text(survey: Survey) -> str:
    document = {**_result_json(survey), "provenance": provenance_json(survey)}
    if survey.descriptions and not survey.adjustment:  # whose stations have theirs
        document["descriptions"] = survey.descriptions
    return json.dumps(document, indent=None if survey.path else 2, allow_nan=False) + "\n"


def _result_json(survey: Survey) -> dict[str, Any]:
    """The result's own form if it has one, else its points."""
    if survey.campaign:
        from solver.export.json_forms.campaign import campaign_json

        return campaign_json(survey.campaign)
    if survey.track:
        from solver.export.json_forms.track import track_json

        return track_json(survey.track)
    if survey.location:
        from solver.export.json_forms.location import located_survey_json

        return located_survey_json(survey)
    if survey.adjusted_files:
        return adjusted_files_json(survey.adjusted_files)
    return baseline_json(survey.baseline) if survey.baseline else points_json(survey)

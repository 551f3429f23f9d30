"""What a result was made from: files with their checksums, settings and the version."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

from solver.core import __version__
from solver.export.json_forms.values import plain
from solver.report import Survey, metres


def provenance_json(survey: Survey) -> dict[str, Any]:
    return {
        "gpsbp_version": __version__,
        "inputs": [
            {"file": source.path.name, "role": source.role, "sha256": source.sha256 or None}
            for source in survey.inputs
        ],
        "settings": _settings(survey),
    }


def provenance_remarks(survey: Survey) -> list[str]:
    """The comments for an exchange file: the verdict and any doubts, then inputs and settings."""
    return [
        f"{survey.title}. {survey.global_verdict}",
        *survey.doubts,
        f"Written by gpsbp {__version__}",
        *(f"{s.role} {s.path.name}: SHA-256 {s.sha256 or 'unknown'}" for s in survey.inputs),
        *(f"{name} = {value}" for name, value in _flatten("", _settings(survey))),
    ]


def run_fingerprint(survey: Survey) -> str:
    """A hash of the inputs, the choices and the result.

    Exports with equal ones may share a folder.
    """
    values = [
        *(s.xyz_m for s in survey.stations.values()),
        *(n.vector.dxyz_m for n in survey.lines),
    ]
    run = [
        provenance_json(survey),
        plain([survey.job, survey.findings]),
        [metres(xyz_m) for xyz_m in values],
    ]
    return hashlib.sha256(json.dumps(run).encode()).hexdigest()


def _settings(survey: Survey) -> Any:
    settings, flight = _public(survey.choices), survey.track and survey.track.flight
    return {**settings, "camera": _public(flight.data.camera)} if flight else settings


def _public(value: Any) -> Any:
    """A value in JSON's types. A path is cut to its file name, to keep folders private."""
    if isinstance(value, Path):
        return value.name
    if is_dataclass(value):
        return {field.name: _public(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, Mapping):
        return {str(key): _public(item) for key, item in value.items()}
    if isinstance(value, Sequence) and not isinstance(value, str):
        return [_public(member) for member in value]
    return plain(value)


def _flatten(name: str, value: Any) -> Iterator[tuple[str, str]]:
    if isinstance(value, Mapping):
        for key, item in value.items():
            yield from _flatten(f"{name}.{key}" if name else key, item)
    elif isinstance(value, list) and any(isinstance(item, Mapping) for item in value):
        for number, item in enumerate(value, 1):
            yield from _flatten(f"{name}.{number}", item)
    elif value not in (None, [], ""):
        yield name, ", ".join(map(str, value)) if isinstance(value, list) else str(value)

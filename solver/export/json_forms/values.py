"""The solver's records in JSON's own types."""

import functools
import math
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from datetime import datetime
from pathlib import PurePath
from typing import Any

import numpy as np

from solver.core import GPS_EPOCH, MILLISECOND_NS, Ints, __version__, to_datetime


def plain(value: Any) -> Any:
    """Unknown numbers become None, and a field `time_ns` becomes the ISO 8601 text `time`."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if value is None or isinstance(value, (str, int)):
        return value
    if names := _field_names(value.__class__):
        return {key: write(getattr(value, name)) for name, key, write in names}
    if isinstance(value, (np.ndarray, np.generic)):
        return plain(value.tolist())
    if isinstance(value, datetime):
        return value.isoformat()
    if isinstance(value, PurePath):
        return str(value)
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    return [plain(item) for item in value]


def heading(kind: str, version: int) -> dict[str, Any]:
    """The keys that open every document.

    A version is raised only when a key is removed or changes its meaning, not when one is added.
    """
    return {"format": f"gpsbp-{kind}", "format_version": version, "gpsbp_version": __version__}


def iso_times(time_ns: Ints) -> list[str]:
    """To the nearest millisecond."""
    since = ((time_ns + MILLISECOND_NS // 2) // MILLISECOND_NS).astype("timedelta64[ms]")
    return list(np.datetime_as_string(np.datetime64(GPS_EPOCH, "ms") + since).tolist())


@functools.cache
def _field_names(kind: type) -> list[tuple[str, str, Any]]:
    """For each field of a dataclass: its name, its key, and the function that writes it."""
    names = [field.name for field in fields(kind)] if is_dataclass(kind) else []
    return [(n, n.removesuffix("_ns"), _time if n.endswith("_ns") else plain) for n in names]


@functools.lru_cache(maxsize=4096)  # a campaign's baselines share their epochs
def _time(time_ns: int) -> str:
    """A time as text, since JavaScript cannot hold nanoseconds since 1980 as exact integers."""
    return to_datetime(time_ns).isoformat()

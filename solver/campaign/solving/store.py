"""Finished baselines and own positions on disk, so that a stopped run goes on where it left off.

Each is one compressed file: a line of JSON, then the bytes of its arrays. Reading one can make
nothing but the records of those results. A file that cannot be read or written costs time only.
"""

import contextlib
import functools
import hashlib
import json
import math
import re
import time
import zlib
from collections.abc import Mapping
from dataclasses import is_dataclass
from datetime import datetime
from pathlib import Path
from typing import Any, TypeVar, get_args, get_type_hints

import numpy as np

from solver.baseline import BaselineResult
from solver.core import GpsbpError, __version__, cache_folder
from solver.quality import OwnPosition

Kept = TypeVar("Kept", BaselineResult, OwnPosition)

FORMAT_VERSION = 2
SUFFIX = ".baseline"
# Room for all the baselines of seventy stations.
MOST_BYTES = 500_000_000
# A month is time enough to finish a job.
OLDEST_S = 30 * 86_400

_KIND = "$"  # the key that names what an object stands for, unless it is a mapping


def user_folder() -> Path:
    return cache_folder() / "baselines"


def key_of(*facts: object) -> str:
    """The file name of a result that depends on these facts, and on this very program."""
    digest = hashlib.sha256(ascii((FORMAT_VERSION, _program(), facts)).encode())
    return digest.hexdigest()[:40] + SUFFIX


def recall(path: Path, kind: type[Kept]) -> Kept | None:
    try:
        stream = zlib.decompressobj()
        head, _, arrays = stream.decompress(path.read_bytes(), MOST_BYTES).partition(b"\n")
        document = json.loads(head)
        if not stream.eof or document["version"] != FORMAT_VERSION:
            return None
        found = _decode(document["result"], arrays)
    except (OSError, zlib.error, ValueError, LookupError, TypeError, RecursionError, GpsbpError):
        return None
    return found if isinstance(found, kind) else None


def keep(path: Path, solved: BaselineResult | OwnPosition) -> None:
    arrays = bytearray()
    document = {"version": FORMAT_VERSION, "result": solved}
    head = json.dumps(document, default=functools.partial(_encode, arrays))
    # Compressing, or waiting for the disk, would each add a twentieth to a campaign's time. zlib is
    # here for its checksum, which tells a file that was cut off or damaged.
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(zlib.compress(head.encode() + b"\n" + arrays, level=0))


def prune(folder: Path) -> None:
    """Remove the results that are too old, and the oldest of those that take too much room."""
    with contextlib.suppress(OSError):
        ours = (p for p in folder.iterdir() if re.fullmatch(rf"[0-9a-f]{{40}}\{SUFFIX}", p.name))
        total = 0
        for status, path in sorted(((p.stat(), p) for p in ours), key=lambda e: -e[0].st_mtime):
            total += status.st_size
            if total > MOST_BYTES or time.time() - status.st_mtime > OLDEST_S:
                path.unlink()


@functools.cache
def _program() -> tuple[object, ...]:
    """What identifies this very code. The version alone would not tell two checkouts apart."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[2].rglob("*.py")):
        digest.update(path.read_bytes())
    return __version__, np.__version__, digest.hexdigest()


@functools.cache
def _records() -> dict[str, Any]:
    """The dataclasses that a stored result is made of, by name."""
    records: dict[str, Any] = {}
    kinds: list[Any] = [BaselineResult, OwnPosition]
    for kind in kinds:
        kinds += get_args(kind)
        if isinstance(kind, type) and is_dataclass(kind) and kind.__name__ not in records:
            records[kind.__name__] = kind
            kinds += get_type_hints(kind).values()
    return records


def _encode(arrays: bytearray, value: Any) -> Any:
    """A value that JSON has no type for, in its types. An array's bytes are added to `arrays`."""
    if is_dataclass(value):
        return {_KIND: type(value).__name__, **vars(value)}
    if isinstance(value, np.ndarray):
        offset = len(arrays)
        arrays += value.tobytes()
        return {_KIND: "array", "dtype": value.dtype.str, "shape": value.shape, "offset": offset}
    if isinstance(value, datetime):
        return {_KIND: "time", "text": value.isoformat()}
    if isinstance(value, np.generic):
        return value.item()
    return dict(value) if isinstance(value, Mapping) else list(value)


def _decode(value: Any, arrays: bytes) -> Any:
    if isinstance(value, list):
        return tuple(_decode(item, arrays) for item in value)
    if not isinstance(value, dict):
        return value
    items = {key: _decode(item, arrays) for key, item in value.items()}
    kind = items.pop(_KIND, None)
    if kind == "array":
        size = math.prod(shape := items["shape"])
        return np.frombuffer(arrays, items["dtype"], size, items["offset"]).reshape(shape).copy()
    if kind == "time":
        return datetime.fromisoformat(items["text"])
    return items if kind is None else _records()[kind](**items)

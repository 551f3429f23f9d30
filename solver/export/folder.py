"""Writes one run's exports to a folder, without ever losing a file of the user's.

A hidden list in the folder has the checksum of each file that gpsbp put there. Only a file that
still matches is replaced or removed. Any other that is in the way moves to a subfolder.
"""

import contextlib
import hashlib
import itertools
import json
import os
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path

from solver.core import InputError
from solver.formats import listed, recover_folder, write_together
from solver.report import Input, checksummed

MANIFEST = ".gpsbp-exports.json"
FORMAT_VERSION = 1
SET_ASIDE = "superseded-{}"
# If the folder has no list, an export is recognised by one of these near its start.
_SIGNATURES = (
    b'<meta name="generator" content="gpsbp ',
    b'"gpsbp_version": ',
    b"Written by gpsbp ",
    b"<SOFTWARE_NAME>gpsbp<",
    b"\nInputs and settings\n---",
    b",from_occupation,to_occupation,status,verdict,used,",
    b",horizontal_95_m,vertical_95_m,role,verdict",
)
_SIGNED_WITHIN_BYTES = 1 << 20


class Written(tuple[Path, ...]):
    """The paths of the files written, with what had to make way for them."""

    removed: tuple[Path, ...] = ()  # an earlier run's, unchanged since
    set_aside: tuple[Path, ...] = ()  # where the others are now

    @property
    def remark(self) -> str:
        """Tells the user which files were removed or moved; empty if none were."""
        said = []
        if self.removed:
            said.append(f"Removed an earlier run's {listed([p.name for p in self.removed])}.")
        if self.set_aside:
            names = listed([path.name for path in self.set_aside])
            said.append(f"Moved the old {names} to {self.set_aside[0].parent}.")
        return " ".join(said)


def refuse_inputs(paths: Iterable[Path], inputs: Iterable[Input]) -> None:
    protected = {_identity(source.path) for source in inputs}
    for path in paths:
        if _identity(path) in protected:
            raise InputError(
                "Would replace an input", f"{path} is one of the inputs.", "Write somewhere else."
            )


def fill_folder(
    folder: Path,
    contents: Mapping[str, str],
    run: str,
    inputs: Collection[Input],
    export_names: Iterable[str],
) -> Written:
    """Writes `contents` by file name, and clears away the exports of any other `run`.

    `export_names` are all that an export may be called. An input is never moved.
    """
    refuse_inputs((folder / name for name in contents), inputs)
    recover_folder(folder)
    earlier_run, earlier = _read_manifest(folder)
    protected = {_identity(source.path) for source in inputs}
    listing = {name: _sha256(content) for name, content in contents.items()}
    removed, displaced = [], []
    for name in dict.fromkeys((*contents, *export_names)):
        path = folder / name
        if not os.path.isfile(path) or _identity(path) in protected:  # noqa: PTH113 - never raises
            continue
        unchanged = name in earlier and earlier[name] == checksummed([("", path)])[0].sha256
        if name in contents:
            displaced += [] if unchanged else [path]
        elif name in earlier and earlier_run == run:
            listing[name] = earlier[name]
        elif unchanged:
            removed.append(path)
        elif name in earlier or _is_export(path):
            displaced.append(path)

    places = (folder / SET_ASIDE.format(number) for number in itertools.count(1))
    aside = next(place for place in places if not os.path.lexists(place))
    manifest = {"format": "gpsbp-exports", "format_version": FORMAT_VERSION, "run": run}
    files = {**contents, MANIFEST: json.dumps({**manifest, "sha256": listing}, indent=1) + "\n"}
    try:
        write_together(
            {folder / name: content for name, content in files.items()},
            {**dict.fromkeys(removed), **{path: aside / path.name for path in displaced}},
        )
    finally:
        with contextlib.suppress(OSError):  # it is empty only if the files went back
            aside.rmdir()
    written = Written(folder / name for name in contents)
    written.removed = tuple(removed)
    written.set_aside = tuple(aside / path.name for path in displaced)
    return written


def _read_manifest(folder: Path) -> tuple[str, dict[str, str]]:
    """The earlier run's fingerprint, and each file's checksum.

    Both are empty without a valid list.
    """
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
        if manifest["format_version"] == FORMAT_VERSION:
            return manifest["run"], dict(manifest["sha256"])
    except (OSError, ValueError, KeyError, TypeError):
        pass
    return "", {}


def _is_export(path: Path) -> bool:
    try:
        with path.open("rb") as stream:
            start = stream.read(_SIGNED_WITHIN_BYTES)
    except OSError:
        return False
    return any(signature in start for signature in _SIGNATURES)


def _sha256(content: str) -> str:
    return hashlib.sha256(content.encode("utf-8", "replace")).hexdigest()


def _identity(path: Path) -> str:
    return os.path.normcase(os.path.realpath(path))

"""Unsaved work, stored at each change so that neither quitting nor a dropped line loses it."""

import contextlib
import hashlib
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar

from solver.campaign import CampaignProject
from solver.core import GpsbpError, InputError, settings_folder
from solver.project.baseline_project import BaselineProject
from solver.project.project_file import load_project, names_project, save_project

Kind = TypeVar("Kind", BaselineProject, CampaignProject)


@dataclass(frozen=True)
class Draft(Generic[Kind]):
    """A project file in the user's own folder."""

    path: Path
    kind: type[Kind]

    def read(self) -> Kind | None:
        """The stored project; None if there is none that this version can read."""
        try:
            project = load_project(self.path)
        except GpsbpError:
            return None
        return project if isinstance(project, self.kind) else None

    def keep(self, project: Kind | None) -> bool:
        """Stores the project, or for None removes the draft. Returns whether that worked.

        A failure raises nothing, since a full disk must not stop the work.
        """
        if project is None:
            with contextlib.suppress(OSError):
                self.path.unlink()
            return True
        try:
            save_project(project, self.path)
        except GpsbpError:
            return False
        return True

    def another(self) -> "Draft[Kind]":
        """A further draft of the same subject."""
        return Draft(self.path.with_stem(f"{self.path.stem}-{os.urandom(4).hex()}"), self.kind)


def draft_of(subject: str | Path, kind: type[Kind], prefix: str = "") -> Draft[Kind]:
    """The draft that is named after a folder, a project file or a recording."""
    digest = hashlib.sha256(os.fsencode(subject)).hexdigest()[:16]
    prefix = prefix or ("baseline" if kind is BaselineProject else "campaign")
    return Draft(settings_folder() / "drafts" / f"{prefix}-{digest}.toml", kind)


class ChangedOnDisk(InputError):
    """A project file that is no longer as it was opened."""


class Choices(Generic[Kind]):
    """A project as it stands, the folder or the file that it came from, and its draft.

    Two apps may have the same source open. If one finds that the other has changed the draft or the
    project file, it goes on in a separate draft. `others` lists such drafts when the source is next
    opened.
    """

    def __init__(
        self,
        project: Kind,
        source: Path | None = None,
        saved: Kind | None = None,
        *,
        drafted: bool = True,
    ) -> None:
        self.project: Kind = project
        self.source = source
        self.saved: Kind | None = saved  # what the source gives without a draft
        self.drafted = drafted  # False leaves nothing for the next time
        self.aside: Draft[Kind] | None = None  # the separate draft, if it has had to start one
        # The two files as they were last read or written here.
        self._source_bytes = _bytes_of(source)
        self._draft_bytes: bytes | None = None

    @property
    def _draft(self) -> Draft[Kind] | None:
        source = self.source if self.drafted else None
        return draft_of(source.resolve(), type(self.project)) if source else None

    def resume(self) -> None:
        """Continues from the draft, unless the project file is newer. Then it is set aside."""
        if self.aside or not (self.source and (draft := self._draft)):
            return
        with contextlib.suppress(OSError):
            if self.source.is_file() and _time_ns(self.source) > _time_ns(draft.path):
                draft.path.rename(draft.another().path)
            self._draft_bytes = _bytes_of(draft.path)
            self.project = draft.read() or self.project

    def others(self) -> list[Draft[Kind]]:
        """Other unsaved work on the same source, the latest first."""
        found = []
        if draft := self._draft:
            with contextlib.suppress(OSError):
                paths = sorted(draft.path.parent.glob(f"{draft.path.stem}-*.toml"), key=_time_ns)
                found = [Draft(path, draft.kind) for path in reversed(paths)]
        return [each for each in found if each.read() not in (None, self.project, self.saved)]

    def change(self, project: Kind) -> bool:
        """Takes the changed project. Returns False if its draft could not be written."""
        self.project, unsaved = project, None if project == self.saved else project
        if not (draft := self._draft):
            return True
        taken = _bytes_of(draft.path) not in (None, self._draft_bytes)
        if self.aside or taken or _bytes_of(self.source) != self._source_bytes:
            self.aside = self.aside or draft.another()
            return self.aside.keep(unsaved)
        stored = draft.keep(unsaved)
        self._draft_bytes = _bytes_of(draft.path)
        return stored

    def save(self, project: Kind, path: Path, *, anyway: bool = False) -> None:
        """Writes the project file.

        Unless `anyway`, raises ChangedOnDisk if that would overwrite another program's changes.
        """
        if path == self.source and not anyway and _bytes_of(path) not in (None, self._source_bytes):
            cause = f"{path} was changed by another window or program after you opened it."
            raise ChangedOnDisk("Changed on disk", cause, "Save under another name.")
        save_project(project, path)
        if self.aside:
            self.aside.keep(None)
        self.source, self.saved, self.aside = path, project, None
        self._source_bytes = _bytes_of(path)
        self.change(project)


def _bytes_of(path: Path | None) -> bytes | None:
    """None for a folder, an archive, or a file that cannot be read."""
    try:
        return path.read_bytes() if path and names_project(path) else None
    except OSError:
        return None


def _time_ns(path: Path) -> int:
    return path.stat().st_mtime_ns

"""What a user chose for one baseline: all that is needed to solve it again."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from solver.core import Settings
from solver.track import Camera, StopSpan


@dataclass(frozen=True, kw_only=True)
class BaselineProject:
    """The files and the settings of one baseline. A slot may still be empty."""

    base: tuple[Path, ...] = ()
    rover: tuple[Path, ...] = ()
    orbits: tuple[Path, ...] = ()
    antex: Path | None = None
    settings: Settings = field(default_factory=Settings)
    more_antex: tuple[Path, ...] = ()  # merged with `antex`, which prevails
    stops: tuple[StopSpan, ...] | None = None  # of a track; None leaves them to be found
    camera: Camera = field(default_factory=Camera)  # of a track that an aircraft flew

    @property
    def antex_files(self) -> tuple[Path, ...]:
        return (*self.more_antex, self.antex) if self.antex else ()

    def with_antex(self, files: Sequence[Path]) -> "BaselineProject":
        """The project with these ANTEX files. Where they overlap, the last one prevails."""
        return replace(self, antex=files[-1] if files else None, more_antex=tuple(files[:-1]))

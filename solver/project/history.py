"""The steps of a piece of work, with undo and redo."""

from typing import Any, Generic, Self, TypeVar

Kind = TypeVar("Kind")  # of project

# Each step that can be undone holds on to its results.
MOST_UNDONE = 30


class Step(Generic[Kind]):
    """A project and what was worked out from it. Each kind of result is a frozen subclass."""

    project: Kind

    def repeats(self, last: Self) -> bool:
        """Whether this step changes nothing, and so replaces the `last` one in the history."""
        return self.project == last.project

    def choices(self, present: Kind) -> Kind:
        """The project that results from taking or returning to this step from the `present` one."""
        return self.project

    def keep(self) -> None:
        """Store whatever must last beyond the project's own draft."""


Taken = TypeVar("Taken", bound=Step[Any])


class History(Generic[Taken]):
    """The steps taken, the last being the present one, and those taken back."""

    def __init__(self) -> None:
        self.steps: list[Taken] = []
        self.undone: list[Taken] = []

    def advance(self, step: Taken, *, in_place: bool = False) -> None:
        """`in_place` replaces the present step, so that undoing goes back past it."""
        kept = self.steps[:-1] if in_place else self.steps
        self.steps, self.undone = [*kept[-MOST_UNDONE:], step], []

    def undo(self) -> None:
        self.undone.append(self.steps.pop())

    def redo(self) -> None:
        self.steps.append(self.undone.pop())

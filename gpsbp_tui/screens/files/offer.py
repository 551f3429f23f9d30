"""The one thing that the first screen offers to do next."""

from typing import NamedTuple

from gpsbp_tui.screens.files.slots import has_orbits
from solver.formats import counted
from solver.project import Outlook, Workspace, is_flight

FEWEST_FOR_A_CAMPAIGN = 3  # stations


class Offer(NamedTuple):
    action: str  # whose key leads the key bar
    words: str  # `{solve}` stands for the key that solves
    otherwise: str = ""
    ready: bool = True  # False while a file is still to be found


def next_offer(work: Workspace, outlook: Outlook, *, sample: bool = False) -> Offer:
    """The `sample` offers its one baseline, though it has the stations for a campaign."""
    project = work.project
    many = outlook.stations >= FEWEST_FOR_A_CAMPAIGN
    complete = bool(project.base and project.rover and has_orbits(work))
    if complete and work.recorders:
        return Offer("watch", "Recording: w starts the field check")
    if complete and outlook.day_list:
        words = f"{counted(outlook.visits, 'point')} listed: w goes on"
        return Offer("watch", words, f"To adjust them, open {outlook.day_list.name}.")
    if is_flight(project):
        return _for_a_flight(work)
    if many and not (work.edited or sample):
        line = "{solve} solves only the line above." * complete
        return Offer("campaign", f"{outlook.stations} stations: c opens the campaign", line)
    if not complete:
        return _for_what_is_missing(work, outlook)
    if project.stops is not None:
        return Offer("track", "A rover with stops: m follows it")
    other = "If the rover moved, press m."
    if many:
        other = f"For all {outlook.stations} stations, press c."
    return Offer("enter_solves", "Ready: {solve} solves", other)


def _for_a_flight(work: Workspace) -> Offer:
    if not work.project.base:
        own = "For your own base's file, press b on it."
        return Offer("fetch", "A drone's flight: g fetches a base", own, ready=False)
    return Offer("track", "A drone's flight: m follows it") if has_orbits(work) else _NO_ORBITS


def _for_what_is_missing(work: Workspace, outlook: Outlook) -> Offer:
    project = work.project
    if project.base and project.rover:
        return _NO_ORBITS
    if project.base and (work.edited or work.recorders or outlook.stations > 1):
        return Offer("", "For the rover, press r on its file", "Or l for a live one.", ready=False)
    if project.base:
        other = "g fetches a base; r or l adds a rover."
        return Offer("position", "One receiver: p finds its position", other)
    if project.rover or outlook.stations:
        return Offer("", "For the base, press b on its file", "Or l for a live one.", ready=False)
    other = "l records a receiver; D plans a day."
    return Offer("go", "No observations: / opens another folder", other, ready=False)


_NO_ORBITS = Offer(
    "fetch", "No orbits: g fetches them", "Or press n on a navigation or SP3 file.", ready=False
)

"""The form for one known point."""

from dataclasses import replace

import numpy as np
from textual.widgets import Static

from gpsbp_tui.screens.campaign.systems import SystemsForm, grid_headings, with_results_on_control
from gpsbp_tui.screens.form import Entry, shown
from solver.adjustment import ControlEntry, TypedPoint
from solver.campaign import CampaignProject, known_points
from solver.project import CampaignState, with_typed_point

# How a point may be given -> the headings of its first two values, or of all three.
_FORMS = {
    "grid": ("northing", "easting"),
    "degrees": ("latitude", "longitude"),
    "X Y Z": ("x", "y", "z"),
}
_VALUES = ("first", "second", "third")
_ABOVE = {"ellipsoid": "ellipsoidal height", "sea level": "orthometric height"}
_UNITS = {"m": "m", "ftUS": "US ft", "ft": "int ft"}  # an axis's short unit -> a heading's
_SIGMAS = ("east", "north", "up")


class PointForm(SystemsForm[CampaignProject]):
    """What is typed takes the place of the control file's point of that name."""

    AUTO_FOCUS = "#first"

    def __init__(self, state: CampaignState, station: str, entry: ControlEntry | None) -> None:
        self.state, self.plan, self.station = state, state.plan, station
        control = state.preview[0]
        system = control.grid.control_crs or ("" if control.entries else control.grid.crs or "")
        self.system = system
        now = {"station": station, "control_crs": system, "above": "ellipsoid", "unit": "m"}
        now["form"] = "grid" if grid_headings(system) else "degrees"
        self.before = now = now | (_fields(entry) if entry else {})
        self.is_known = entry is not None

        def field(key: str, label: str, faint: str, about: str, *choices: str) -> Entry:
            return Entry(key, label, now.get(key, ""), faint, about, choices)

        plan = "Leave both empty for a benchmark. Angles may be written as 37 16 31.85 N."
        sigma = "One sigma. With all three empty, the point is held fixed."
        entries = [
            field("station", "Station", "", "As the occupations name it."),
            field("control_crs", "System", "WGS 84", "That of all the control, by name or code."),
            field("form", "Given as", "", "Space changes it.", *_FORMS),
            field("first", "", "not known", plan),
            field("second", "", "not known", plan),
            field("third", "", "not known", "Leave it empty for a point known in plan only."),
            field("above", "  above", "", "Sea level needs a geoid. Space changes it.", *_ABOVE),
            field("unit", "  in", "", "Space changes it.", *_UNITS.values()),
            *(field(side, f"Sigma {side}, mm", "fixed", sigma) for side in _SIGMAS),
        ]
        super().__init__(f"Known point {station}", entries)

    def _headings(self) -> tuple[str, ...]:
        form = self.typed("form")
        own = grid_headings(self.typed("control_crs")) if form == "grid" else ()
        return (*(own or _FORMS[form]), f"{_ABOVE[self.typed('above')]} ({self.typed('unit')})")[:3]

    def holds_back(self, key: str) -> bool:
        """The system decides what the next fields ask for."""
        leaving = key in ("up", "down", "tab", "shift+tab")
        unread = self.reading.pending and self.typed("control_crs") != self.system
        return (leaving and unread) or super().holds_back(key)

    def adapt(self) -> None:
        if (system := self.typed("control_crs")) != self.system:
            self.system = system
            if self.typed("form") != "X Y Z" and not self.typed("first"):
                self.inputs["form"].value = "grid" if grid_headings(system) else "degrees"
        for key, heading in zip(_VALUES, self._headings(), strict=True):
            label = self.inputs[key].siblings[0]
            assert isinstance(label, Static)
            label.update("Height" if "height" in heading else heading.capitalize())

    def read(self) -> CampaignProject:
        """Only the system; the point is too slow to read at each key."""
        project, system = self.state.project, self.typed("control_crs") or None
        if project.control and system == self.state.preview[0].grid.control_crs:
            return project
        grid = with_results_on_control(replace(project.grid, control_crs=system))
        return replace(project, grid=grid)

    def completed(self, answer: CampaignProject) -> CampaignProject:
        if self.is_known and all(self.typed(k) == self.before.get(k, "") for k in self.entries):
            return self.state.project
        cells = list(zip(self._headings(), map(self.typed, _VALUES), strict=True))
        if self.typed("form") != "X Y Z":  # a project keeps no empty cells
            parts = [part for part in (cells[:2], cells[2:]) if any(cell for _, cell in part)]
            cells = parts[0] if len(parts) == 1 else cells
        if any(map(self.typed, _SIGMAS)):
            cells += [(f"sigma {side} (mm)", self.typed(side) or "0") for side in _SIGMAS]
        point = TypedPoint(self.typed("station"), tuple(cells))
        return with_typed_point(answer, self.plan, self.station, point)

    def check(self, answer: CampaignProject) -> None:
        known_points(answer, self.plan)


def _fields(entry: ControlEntry) -> dict[str, str]:
    """A point in its system's own units, whatever those of its file."""
    point, axes, values = (
        entry.point,
        entry.table.axes,
        entry.table.present_values(entry.point.name),
    )
    if axes[0].is_angle:
        angles = {axis.column: v * axis.unit_size for axis, v in zip(axes, values, strict=True)}
        cells = [f"{np.degrees(angles[name]):.10f}" for name in _FORMS["degrees"]]
    else:
        cells = [axis.format(value) for axis, value in zip(axes[:2], values, strict=False)]
    unit = _UNITS.get(axes[2].short_unit)
    height = values[2] * (1 if unit else axes[2].unit_size)
    sigmas_m = entry.as_given().sigma_enu_m or ()
    return {
        "form": "degrees" if axes[0].is_angle else "grid" if axes[0].direction else "X Y Z",
        **(dict(zip(_VALUES, cells, strict=False)) if point.has_plan else {}),
        "third": f"{height:.4f}" if point.has_height else "",
        "above": "sea level" if point.orthometric else "ellipsoid",
        "unit": unit or "m",
        **{side: shown(round(1000 * m, 2)) for side, m in zip(_SIGMAS, sigmas_m, strict=False)},
    }

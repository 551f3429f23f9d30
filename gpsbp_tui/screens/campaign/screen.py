"""The campaign's keys: which apply on this tab and row, and where each leads."""

from collections.abc import Mapping
from functools import partial
from typing import ClassVar, Literal

from textual.binding import Binding, BindingType

from gpsbp_tui.panels.campaign.control import KnownRow
from gpsbp_tui.panels.campaign.plan import plan_line
from gpsbp_tui.panels.campaign.result import campaign_headline
from gpsbp_tui.screens.campaign import edits, output
from gpsbp_tui.screens.campaign.history import HistoryPage
from gpsbp_tui.screens.campaign.inverse import InverseForm
from gpsbp_tui.screens.campaign.panes import PANES, BaselinesPane, CampaignPane
from gpsbp_tui.screens.dialogs import AskDialog, ChoiceDialog
from solver.campaign import CampaignBaseline, Occupation
from solver.core import Settings
from solver.project import CampaignState, own_cuts
from solver.report import BASELINE_ORDERS, leg_summary, loosened_in, problem_baselines


class CampaignScreen(HistoryPage):
    """A folder or a project file. It shows the plan first, and solves when told to."""

    TITLE = "Campaign"
    IS_CAMPAIGN = True
    CSS_PATH = "campaign.tcss"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "correct", "Correct", tooltip="Its name, antenna and height"),
        Binding("enter", "open_baseline", "Open", tooltip="This baseline's result, to see or edit"),
        Binding("enter", "legs", "Legs", tooltip="Go to one of this loop's baselines"),
        Binding("enter", "type_point", "Type", tooltip="This point's known coordinates"),
        Binding("p", "tick('plan')", "Plan", tooltip="Hold its position, or make that a check"),
        Binding("h", "tick('height')", "Height", tooltip="Hold its height, or make that a check"),
        Binding("d", "delete_point", "Delete", tooltip="Drop what was typed for this point"),
        Binding("T", "doubts", "Settle", tooltip="Say what the things in doubt in a table mean"),
        Binding("enter,r", "solve_here", "Solve", tooltip="Solve the baselines and adjust them"),
        Binding("r", "solve", "Solve", tooltip="Solve the baselines and adjust them"),
        Binding("d", "leave_out", "Leave out", tooltip="Adjust again without this baseline"),
        Binding("d", "take_in", "Take in", tooltip="Adjust again with this baseline"),
        Binding("d", "skip", "Skip", tooltip="Leave this occupation out of the campaign"),
        Binding("d", "unskip", "Use", tooltip="Take this occupation back"),
        Binding("n", "next_problem", "Problem", tooltip="Go to the next baseline with a problem"),
        Binding("x", "spread", "Cut at end", tooltip="Make its cuts for all baselines at one end"),
        Binding("u", "undo", "Undo", tooltip="Take back the last change"),
        Binding("U", "redo", "Redo", False, tooltip="Make the change again that was undone"),
        Binding("S", "order", "Sort", tooltip="Sort the baselines"),
        Binding("slash", "filter", "Filter", tooltip="Show the baselines of a station or a kind"),
        Binding("c", "network", "Control", tooltip="Control file, systems, geoid and ANTEX"),
        Binding("e", "export", "Export", tooltip="Write reports and exchange files"),
        Binding("N", "notes", "Notes", tooltip="Describe the mark, or say why it was edited"),
        Binding("v", "inverse", "Inverse", tooltip="Azimuth and distance between two stations"),
        Binding("ctrl+s", "save", "Save", tooltip="Keep the files and all choices as a project"),
        Binding("escape", "dismiss", "Back", tooltip="Go back to the files; your work is kept"),
        Binding("s", "settings", "Settings", tooltip="Mask, signals and tolerances, for all"),
        Binding("i", "job", "Job", tooltip="Client, purpose, remarks and parts of the report"),
        Binding("t", "limits", "Limits", tooltip="Set-up errors, loop limits, relative accuracy"),
        Binding("tab", "turn(1)", "Next tab", tooltip="Or press a tab's number"),
        Binding("shift+tab", "turn(-1)", show=False),
        Binding("y", "copy", "Copy", tooltip="Copy the grid coordinates, also over SSH"),
        Binding("a", "add", "Add files", tooltip="Another folder or file, such as the next day's"),
        Binding("m", "walk", "Walk", tooltip="This rover was carried: take its stops"),
        Binding("T", "tables", "Tables", tooltip="How the control and the stops were read"),
        Binding("g", "fetch", "Fetch", tooltip="Get the orbits, ANTEX and grids that lack"),
        Binding("l", "log", "Log", tooltip="What was reported on the way"),
        Binding("f", "afresh", "Start afresh", False, tooltip="Drop unsaved work and read again"),
        *(
            Binding(str(index + 1), f"open({index})", pane.NAMES[0], False, tooltip=pane.ABOUT)
            for index, pane in enumerate(PANES)
        ),
    ]  # fmt: skip

    def terms(self) -> Mapping[str, str]:
        return PANES[self.tab].TERMS

    def make_pane(self, index: int) -> CampaignPane:
        return PANES[index](self.state, self.work.history(CampaignState))

    async def action_open(self, index: int) -> None:
        """The summary sends the user to the baselines for a problem, so they open on one."""
        from_summary = self.tab == 0
        await super().action_open(index)
        if from_summary and isinstance(pane := self.panes[index], BaselinesPane):
            pane.go_to_problem(stay=True)

    def draw(self) -> None:
        state, pane = self.state, self.panes[self.tab]
        if pane.state is not state:
            pane.state = state
            self.guarded(pane.draw)
        self.sub_title = str(self.path) + ", not saved" * (
            state.project != self.work.campaign.saved
        )
        if self.changed_files:
            self.sub_title = "files have changed on disk: r solves again"
        self.show_headline(
            campaign_headline(state.result)
            if state.result
            else plan_line(state.checked_plan, state.project),
            loosened=loosened_in(state.result) if state.result else (),
        )

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        pane = self.panes.get(self.tab)
        if pane is None:
            return action == "dismiss"
        result, occupation, baseline = self.state.result, pane.occupation(), pane.baseline()
        skipped = occupation is not None and occupation.skipped
        point = pane.known_point()
        if action == "tick":
            entry = point and point.entry
            return bool(entry and entry.station and entry.given in ("3d", *parameters))
        if action in ("doubts", "tables"):
            readings = self.state.readings
            in_doubt = any(r.in_doubt and r.subject for each in readings for r in each.remarks)
            return bool(readings) and in_doubt == (action == "doubts")
        if action == "next_problem":
            return bool(result and problem_baselines(result))
        if action == "spread":
            project, plan = self.state.project, self.state.plan
            return baseline is not None and own_cuts(project, plan, baseline.pair) != Settings()
        conditions = {
            "type_point": point,
            "delete_point": point and point.is_typed,
            "order": result and isinstance(pane, BaselinesPane),
            "filter": result and isinstance(pane, BaselinesPane),
            "notes": occupation or baseline,
            "inverse": result and result.coordinates,
            "correct": occupation,
            "walk": occupation,
            "open_baseline": baseline and baseline.result,
            "legs": pane.legs(),
            "solve_here": not (result or occupation or point),
            "solve": self.changed_files if result else occupation or point,
            "leave_out": baseline and baseline.used,
            "take_in": baseline and baseline.result and not baseline.used,
            "skip": occupation and not skipped,
            "unskip": skipped,
            "undo": len(self.states) > 1,
            "redo": self.work.history(CampaignState).undone,
            "export": result,
            "copy": result and result.coordinates,
            "log": self.job_log,
        }
        return bool(conditions.get(action, True))

    def action_solve(self) -> None:
        self.change(self.state.project, solve=True)

    action_solve_here = action_solve

    def action_correct(self) -> None:
        edits.correct(self, self._occupation())

    def action_walk(self) -> None:
        from gpsbp_tui.screens.track.in_campaign import ask_for_stops

        ask_for_stops(self, self._occupation())

    def action_skip(self) -> None:
        edits.skip_or_use(self, self._occupation())

    action_unskip = action_skip

    def action_leave_out(self) -> None:
        edits.leave_out_or_take_in(self, self._baseline())

    action_take_in = action_leave_out

    def action_open_baseline(self) -> None:
        edits.open_baseline(self, self._baseline())

    def action_legs(self) -> None:
        legs, result = self.panes[self.tab].legs(), self.state.result
        assert result

        async def go(index: int) -> None:
            await self.action_open(PANES.index(BaselinesPane))
            self._baselines().go_to(legs[index])

        choices = [(leg.pair.label, leg_summary(result, leg)) for leg in legs]
        self.ask(ChoiceDialog("Go to a baseline", choices), partial(self.call_later, go))

    async def action_next_problem(self) -> None:
        elsewhere = not isinstance(self.panes[self.tab], BaselinesPane)
        if elsewhere:
            await self.action_open(PANES.index(BaselinesPane))
        self._baselines().go_to_problem(stay=elsewhere)

    def action_order(self) -> None:
        pane, orders = self._baselines(), list(BASELINE_ORDERS.items())
        dialog = ChoiceDialog("Sort the baselines by", orders)
        self.ask(dialog, lambda index: pane.sort_and_filter(orders[index][0], pane.words))

    def action_filter(self) -> None:
        pane = self._baselines()
        prompt = (
            "A station, or fixed, float, pass, flag, fail, unused or problems. Several words must "
            "all fit. An empty filter shows every baseline."
        )
        self.ask(
            AskDialog("Filter", prompt, str.strip, pane.words),
            partial(pane.sort_and_filter, pane.order),
        )

    def action_spread(self) -> None:
        edits.spread_cuts(self, self._baseline().pair)

    def action_notes(self) -> None:
        if occupation := self.panes[self.tab].occupation():
            edits.write_notes(self, occupation.label, occupation.station)
        else:
            edits.write_notes(self, self._baseline().pair.label)

    def action_inverse(self) -> None:
        pane = self.panes[self.tab]
        line = pane.baseline()
        ends = (line.pair.base, line.pair.rover) if line else filter(None, [pane.occupation()])
        stations = tuple(end.station for end in ends)
        self.when_current(lambda result: self.app.push_screen(InverseForm(result, stations)))

    def action_network(self) -> None:
        edits.set_network(self)

    def action_tables(self) -> None:
        edits.show_tables(self)

    action_doubts = action_tables

    def action_type_point(self) -> None:
        edits.type_point(self, *self._known_point())

    def action_delete_point(self) -> None:
        edits.delete_point(self, self._known_point().name)

    def action_tick(self, part: Literal["plan", "height"]) -> None:
        edits.tick(self, self._known_point().name, part)

    def action_job(self) -> None:
        edits.set_job(self)

    def action_limits(self) -> None:
        edits.set_limits(self)

    def action_settings(self) -> None:
        edits.set_settings(self)

    def action_add(self) -> None:
        edits.add_files(self)

    def action_export(self) -> None:
        self.when_current(partial(output.export, self))

    def action_copy(self) -> None:
        self.when_current(partial(output.copy, self))

    def _baselines(self) -> BaselinesPane:
        pane = self.panes[self.tab]
        assert isinstance(pane, BaselinesPane)
        return pane

    def _occupation(self) -> Occupation:
        occupation = self.panes[self.tab].occupation()
        assert occupation
        return occupation

    def _known_point(self) -> KnownRow:
        point = self.panes[self.tab].known_point()
        assert point
        return point

    def _baseline(self) -> CampaignBaseline:
        baseline = self.panes[self.tab].baseline()
        assert baseline
        return baseline

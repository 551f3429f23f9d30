"""Takes a campaign from one state to the next: reading, changing, undoing and saving."""

from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path

from gpsbp_tui import remembered
from gpsbp_tui.screens import handing_over
from gpsbp_tui.screens.campaign.panes import PANES, CampaignPane
from gpsbp_tui.screens.dialogs import ChoiceDialog, DateDialog, ErrorDialog
from gpsbp_tui.screens.tabbed import TabbedPage
from gpsbp_tui.usual import usual_settings
from solver.campaign import CampaignProject, CampaignResult
from solver.core import GpsbpError, NoOrbits, OnProgress
from solver.formats import WeekUnknown, listed
from solver.project import (
    BaselineProject,
    CampaignState,
    Choices,
    Delivery,
    OpenedCampaign,
    Workspace,
    campaign_with_delivery,
    change_state,
    files_added,
    names_project,
    open_campaign,
    open_state,
)

LOOK_AT_DISK_S = 2.0


class HistoryPage(TabbedPage[CampaignPane]):
    """Opens the present tab again whenever the state has moved."""

    def __init__(self, path: Path, work: Workspace | None = None, *, demo: bool = False) -> None:
        super().__init__([pane.NAMES for pane in PANES])
        self.path, self.demo = path.absolute(), demo
        self.work = work or Workspace(Choices(BaselineProject()))
        self.changed_files: list[Path] = []  # since the present state was made

    @property
    def folder(self) -> Path:
        return self.path if self.path.is_dir() else self.path.parent

    @property
    def states(self) -> list[CampaignState]:
        return self.work.history(CampaignState).steps

    @property
    def state(self) -> CampaignState:
        return self.states[-1]

    def on_mount(self) -> None:
        self.sub_title = str(self.path)
        self.call_after_refresh(self._begin)
        self.set_interval(LOOK_AT_DISK_S, self._look_at_disk)

    def _begin(self) -> None:
        try:
            saved = self._unread()
        except GpsbpError as error:
            self.dismiss()
            self.show_error(error)
            return
        self.work.turn_to_campaign(Choices(saved, self.path, saved, drafted=not self.demo))
        if self.work.campaign.project != self.work.campaign.saved:
            self.tell("Your last work here is back. Press f to start afresh.")
        handing_over.offer_other_work(
            self, self.work.campaign, self.work.campaign.change, self._read
        )

    @property
    def _takes_usual(self) -> bool:
        """Whether the remembered settings and ANTEX file apply."""
        return not (self.demo or names_project(self.path))

    def _unread(self) -> CampaignProject:
        project = open_campaign(self.path)
        return replace(project, settings=usual_settings()) if self._takes_usual else project

    def _spare_antex(self) -> Path | None:
        return remembered.antex() if self._takes_usual else None

    def _look_at_disk(self) -> None:
        if not (self.is_active and self.panes):
            return
        before, self.changed_files = self.changed_files, self.state.changed_files()
        if self.changed_files != before:
            if not self.state.result and self.changed_files == self.state.disk.changed_control():
                self.change(self.state.project)  # nothing was solved, so it is simply read again
            elif self.changed_files:
                names = listed([path.name for path in self.changed_files], 3)
                self.tell(f"Changed on disk: {names}. Press r to solve again.")
            self.draw()
            self.refresh_bindings()

    def when_current(self, then: Callable[[CampaignResult], object]) -> None:
        """Go on at once, or after solving again if a file has changed since the result was made."""
        if not (files := self.state.changed_files()):
            assert self.state.result
            then(self.state.result)
            return

        def done(state: CampaignState) -> None:
            self._advance(state)
            self.tell(f"Solved again: {listed([path.name for path in files], 3)} had changed.")
            assert state.result
            then(state.result)

        self.run_job("Solving", partial(change_state, self.state, self.state.project, True), done)

    def _offer(self, added: list[Path]) -> None:
        project = self.state.project
        fuller = replace(project, inputs=(*project.inputs, *added))
        prompt = f"New since the project was saved: {listed([path.name for path in added], 4)}."
        choices = [("Leave them out", ""), ("Add them", "to the campaign")]
        self.ask(
            ChoiceDialog("New files", choices, prompt),
            lambda yes: self.change(fuller) if yes else None,
        )

    def _read(self) -> None:
        def read(progress: OnProgress) -> OpenedCampaign | GpsbpError:
            try:
                return self.work.read_campaign(self._spare_antex(), progress)
            except GpsbpError as error:
                return error

        def done(opened: OpenedCampaign | GpsbpError) -> None:
            if isinstance(opened, GpsbpError):
                self._unreadable(opened)
                return
            self._moved(self.work.begin_campaign(opened))
            if len(opened.states) > 1:
                self.tell("What you typed for the base and the rover is taken over. u undoes it.")
            for refusal in opened.refusals:
                self.show_error(refusal)
            if names_project(self.path) and (added := files_added(self.path, self.state.project)):
                self._offer(added)

        self.run_job("Reading", read, done, self._leave_if_empty)

    def _dated(self, date: datetime) -> None:
        project = self.work.campaign.project
        settings, antex = replace(project.settings, date=date), project.antex or self._spare_antex()
        self.work.campaign.change(replace(project, settings=settings, antex=antex))
        self._read()

    def _unreadable(self, error: GpsbpError) -> None:
        """Offer the remedy where there is one. Without a campaign there is nothing to stay for."""
        push, leave = self.app.push_screen, self._leave_if_empty
        if isinstance(error, WeekUnknown):
            push(DateDialog(error), lambda date: self._dated(date) if date else leave())
        elif isinstance(error, NoOrbits):
            dialog = ErrorDialog(error).offering("g", "fetch them")
            push(dialog, lambda yes: self.guarded(self.action_fetch) if yes else leave())
        else:
            leave()
            self.show_error(error)

    def _leave_if_empty(self) -> None:
        if not self.states:
            self.dismiss()

    def action_fetch(self) -> None:
        from gpsbp_tui.screens.fetching import FetchErrand

        project = self.work.campaign.project

        def take(delivery: Delivery) -> None:
            if not any(item.files for item in delivery.items):
                self._leave_if_empty()
                return
            fuller = campaign_with_delivery(project, delivery)
            if self.states:
                self.change(fuller, solve=self.state.result is not None)
            else:
                self.work.campaign.change(fuller)
                self._read()

        paths = [*project.inputs, *filter(None, [project.antex])]
        FetchErrand(self, paths, self.folder, take, project.grid).start()

    def change(
        self,
        project: CampaignProject,
        *,
        solve: bool = False,
        then: Callable[[], object] = lambda: None,
    ) -> None:
        """What was typed is kept even if the solving that follows is cancelled, or quit."""
        before = self.state
        self.work.campaign.change(project)

        def keep_unsolved() -> None:
            if solve and project != before.project:
                self.change(project)
            else:
                self.work.campaign.change(before.project)

        def done(state: CampaignState) -> None:
            self._advance(state)
            self.call_later(then)

        title = "Solving" if solve else "Adjusting" if before.result else "Planning"
        self.run_job(title, partial(change_state, before, project, solve), done, keep_unsolved)

    def _advance(self, state: CampaignState) -> None:
        if self.states and state.result and not self.state.result:
            self.tab = 0  # the answer first
        self._moved(self.work.record(state))

    def _moved(self, stored: bool = True) -> None:
        self.changed_files, self.path = [], self.work.campaign.source or self.path
        if not stored:
            self.tell("This change could not be stored for next time. Save the project.")
        self.call_later(self.action_open, self.tab)

    def action_undo(self) -> None:
        self._moved(self.work.undo(CampaignState))

    def action_redo(self) -> None:
        self._moved(self.work.redo(CampaignState))

    def action_afresh(self) -> None:
        def done(state: CampaignState) -> None:
            self.work.campaign.saved = state.project
            self._advance(state)

        def read(progress: OnProgress) -> CampaignState:
            return open_state(self._unread(), progress, self._spare_antex())

        choices = [("No", "keep my work"), ("Yes", "read the files again; u brings my work back")]
        dialog = ChoiceDialog("Start afresh?", choices)
        self.ask(dialog, lambda yes: self.run_job("Reading", read, done) if yes else None)

    def action_save(self) -> None:
        handing_over.save(self, self.work, self.work.campaign, self._moved)

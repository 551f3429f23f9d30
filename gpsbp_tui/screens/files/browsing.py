"""Moving among folders and projects, and taking up the work on each.

The first frame needs no solver, so that is imported behind it.
"""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from textual.worker import get_current_worker

from gpsbp_tui import remembered
from gpsbp_tui.screens.dialogs import ChoiceDialog, PathDialog
from gpsbp_tui.screens.files.browser import Browser
from gpsbp_tui.screens.page import Page
from gpsbp_tui.widgets.bars import cut_left

if TYPE_CHECKING:
    from solver.project import Outlook, Workspace


class BrowsingPage(Page):
    """Keys wait until what is being opened has become the workspace."""

    def __init__(self, path: Path, *, demo: bool = False) -> None:
        super().__init__()
        self.start = path.resolve()
        self.demo_folder = self.start if demo else None
        self.browser = Browser().add_class("box")
        self.opened: Workspace | None = None
        self.outlook: Outlook | None = None
        self.looked_over = self.start  # the folder that the outlook is of
        self.opening = True

    @property
    def work(self) -> "Workspace":
        """Keys wait until there is one."""
        assert self.opened
        return self.opened

    def draw(self) -> None:
        """Show the baseline."""
        raise NotImplementedError

    def on_mount(self) -> None:
        if self.demo_folder:
            remembered.begin_demo(self)
        self._browse(self.start if self.start.is_dir() else self.start.parent, self.start)
        self.call_after_refresh(self.open, self.start)

    def on_unmount(self) -> None:
        remembered.end_demo(self)
        self._stop_recording()

    def _stop_recording(self) -> None:
        if self.opened:
            self.opened.stop_recording()

    def holds_back(self, key: str) -> bool:
        return self.opening

    def open(self, path: Path, *, in_passing: bool = False) -> None:
        """Take up a folder or a project; `in_passing`, only if it has observations to offer."""
        self.opening = True
        self.run_worker(partial(self._open, path, in_passing), thread=True, exclusive=True)

    def _open(self, path: Path, in_passing: bool) -> None:
        from gpsbp_tui.screens.files.opening import open_path
        from solver.project import is_project

        at = path if path.is_file() and not is_project(path) and path.suffix != ".toml" else None
        path = path.parent if at else path
        try:
            opened, outlook = open_path(path, demo=path == self.demo_folder)
        except Exception as error:
            self.app.call_later(self.show_error, error)
            opened, outlook, path = None, None, path.parent
        if not get_current_worker().is_cancelled:
            self.call_later(self._opened, path, opened, outlook, at, in_passing)

    def _opened(
        self,
        path: Path,
        work: "Workspace | None",
        outlook: "Outlook | None",
        at: Path | None,
        passing: bool,
    ) -> None:
        from gpsbp_tui.screens.files.opening import empty_workspace

        self.outlook, self.looked_over = outlook, path
        if work and not (passing and not work.project.base):
            self._stop_recording()
            self.opened = work
            at = at or next(iter(work.project.base + work.project.rover), None)
            if work.edited and work.project != work.pair.saved:
                self.notify("Your last work here is back. Press f to start afresh.")
        elif self.opened is None:
            self.opened = empty_workspace(self.browser.folder)
        self._browse(path if path.is_dir() else path.parent, at)
        self.opening = False
        self.draw()
        if path.is_file():
            remembered.remember_recent(path)
            if work is None:
                self._open_campaign(path)
        if work and work is self.opened and work.pair.others():
            from gpsbp_tui.screens.handing_over import offer_other_work

            offer_other_work(self, work.pair, work.change, self.draw)

    def _browse(self, folder: Path, at: Path | None = None) -> None:
        if folder != self.browser.folder:
            self.browser.open(folder)
        self.browser.go_to(at)
        self.sub_title = "simulated sample" if folder == self.demo_folder else str(folder)

    def _enter(self, folder: Path, at: Path | None = None) -> None:
        """A folder's own proposal replaces one that the user has not touched."""
        self._browse(folder, at)
        if self.opened and not self.opened.edited and at is None:
            self.open(folder, in_passing=True)
        else:
            self.draw()

    def action_enter_opens(self) -> None:
        if file := self.browser.file:
            self.open(file)
        elif self.browser.highlighted == self.browser.folder.parent:
            self.action_parent()
        elif self.browser.highlighted:
            self._enter(self.browser.highlighted)

    def action_parent(self) -> None:
        self._enter(self.browser.folder.parent, self.browser.folder)

    def action_afresh(self) -> None:
        from solver.project import BaselineProject, draft_of

        source = self.work.pair.source
        path = source if source and source.is_file() else self.browser.folder

        def confirmed(index: int | None) -> None:
            if index == 0:
                if path != self.demo_folder:
                    draft_of(path.resolve(), BaselineProject).keep(None)
                self.open(path)

        choices = [("Start afresh", "drop the choices made here"), ("Keep them", "")]
        self.app.push_screen(ChoiceDialog("Start afresh?", choices), confirmed)

    def action_go(self) -> None:
        from solver.project import is_project

        def go(path: Path | None) -> None:
            if path and path.is_dir():
                self._enter(path)
            elif path and is_project(path):
                self.open(path)
            elif path:
                self._enter(path.parent, path)

        self.app.push_screen(
            PathDialog("Go to", "A folder, file or project:", self.browser.folder), go
        )

    def action_recent(self) -> None:
        paths = remembered.recent()
        if not paths:
            self.notify("Nothing yet. Folders that you solve and projects that you save come here.")
            return
        choices = [(path.name, cut_left(str(path.parent), 40)) for path in paths]
        self.app.push_screen(
            ChoiceDialog("Recent", choices), lambda i: None if i is None else self.open(paths[i])
        )

    def action_campaign(self) -> None:
        """If the rover's file holds point after point, only the day's list tells them apart."""
        from solver.project import day_list_with

        folder = self.browser.folder
        self._open_campaign(day_list_with(folder, self.work.project) or folder)

    def _open_campaign(self, path: Path) -> None:
        from gpsbp_tui.screens.campaign.screen import CampaignScreen

        remembered.remember_recent(path)
        self.app.push_screen(CampaignScreen(path, self.work, demo=path == self.demo_folder))

"""Makes the pictures in docs/images by driving the real app on the simulated sample.

Run `python docs/make_images.py`.
"""

import asyncio
import os
import shutil
import tempfile
from pathlib import Path

from terminal_svg import screen_svg
from textual.pilot import Pilot

from gpsbp_tui.app import GpsbpApp
from gpsbp_tui.cli.demo import sample_folder, walk_folder
from gpsbp_tui.screens.files.screen import FilesScreen
from gpsbp_tui.screens.watch import WatchScreen

IMAGES = Path(__file__).resolve().parent / "images"

# Each tour is a terminal's size and what is pressed in it. `>name` takes a picture.
TOURS = (
    ((150, 42), "enter >result"),
    (
        (80, 24),
        ">files s 2 0 >settings ctrl+r enter >answer 2 >float-fixed 4 >tracking 6 >convergence "
        "7 >ambiguities 5 down down down down right right right space right right right right "
        "right right >residuals x 1 >edited u e >export escape t w >field-check",
    ),
    ((100, 30), "c enter 6 >campaign"),
)
WALK_TOUR = ((80, 24), "m i s t o p s . c s v enter enter 2 >track")


async def settle(pilot: Pilot[None]) -> None:
    def busy() -> bool:
        screen = pilot.app.screen
        if isinstance(screen, WatchScreen):
            return screen.call is None
        return bool(pilot.app.workers) or not pilot.app.keys.idle

    await pilot.pause(0.1)
    while busy():
        await pilot.pause(0.1)
    await pilot.pause(0.1)


async def take_tour(size: tuple[int, int], steps: str, home: Path) -> None:
    source = walk_folder() if (size, steps) == WALK_TOUR else sample_folder()
    # A copy with today's time stamps, so that the field check finds the data fresh.
    folder = shutil.copytree(source, home / "copy" / source.name, copy_function=shutil.copyfile)
    app = GpsbpApp(lambda: FilesScreen(folder, demo=True))
    async with app.run_test(size=size) as pilot:
        for step in steps.split():
            await settle(pilot)
            if not step.startswith(">"):
                await pilot.press(step)
                continue
            if str(folder) in (app.screen.sub_title or ""):
                app.screen.sub_title = "simulated sample"
                await pilot.pause()
            (IMAGES / f"{step[1:]}.svg").write_text(screen_svg(app), encoding="utf-8")


def main() -> None:
    for name in ("NO_COLOR", "GPSBP_ASCII", "LC_ALL"):
        os.environ.pop(name, None)
    os.environ.update(TERM="xterm-256color", COLORTERM="truecolor", LANG="C.UTF-8")
    IMAGES.mkdir(exist_ok=True)
    for size, steps in (*TOURS, WALK_TOUR):
        with tempfile.TemporaryDirectory() as home:
            os.environ["GPSBP_HOME"] = home
            asyncio.run(take_tour(size, steps, Path(home)))


if __name__ == "__main__":
    main()

"""Running PROJ: without the network, and with the grid files that gpsbp keeps."""

import contextlib
import os
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from solver.core import Floats, InputError, download_folder

if TYPE_CHECKING:
    from pyproj import Transformer


def grid_folder() -> Path:
    """Where geoid and datum grids go, under PROJ's own file names. PROJ's own folders serve too."""
    return download_folder() / "grids"


@contextlib.contextmanager
def offline() -> Iterator[None]:
    """PROJ fetches grids if the environment tells it to; a result must not depend on that."""
    from pyproj import datadir, network
    from pyproj.exceptions import ProjError

    folder = grid_folder()
    if folder.is_dir() and str(folder) not in datadir.get_data_dir().split(os.pathsep):
        datadir.append_data_dir(folder)
    was_enabled = network.is_network_enabled()  # type: ignore[attr-defined]
    network.set_network_enabled(False)  # type: ignore[attr-defined]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # of missing grids, which we report
            yield
    except ProjError as error:
        raise InputError("Cannot transform", f"PROJ says: {error}", "Check the systems.") from None
    finally:
        network.set_network_enabled(was_enabled)  # type: ignore[attr-defined]


def run_transformer(
    transformer: "Transformer", values: Floats, epoch: float | None = None, inverse: bool = False
) -> Floats:
    """Applies a transformer to (point, 3). A point that it cannot transform becomes NaN."""
    x, y, z = values.T.tolist()
    times = None if epoch is None else [epoch] * len(x)
    moved = transformer.transform(x, y, z, times, direction="INVERSE" if inverse else "FORWARD")
    result = np.array(moved[:3], dtype=float).T
    result[~np.isfinite(result).all(axis=1)] = np.nan
    return result


def through_pipeline(pipeline: str, values: Floats) -> Floats:
    """Applies a PROJ string."""
    from pyproj import Transformer

    with offline():
        return run_transformer(Transformer.from_pipeline(pipeline), values)

"""Writes a fire season of FRP-PIXEL lists, made from one official day.

    python -m benchmarks.season FOLDER_OF_ONE_DAYS_LISTS OUTPUT [--days 40]

Each day is a copy of the official files, with all its fires moved by up to 25 lines and columns,
at random and seeded. Only times and places change. OUTPUT gets a folder for each day.
"""

import argparse
import shutil
from datetime import datetime, timedelta
from pathlib import Path

import h5py
import numpy as np

from lsafire.formats.compression import InputFile
from lsafire.formats.lsasaf.frp_list import read_frp_list
from lsafire.formats.lsasaf.reading import open_hdf5
from lsafire.model.grid import Grid

DAYS = 40
LARGEST_SHIFT = 25  # pixels
LARGEST_VIEW_ZENITH = 85.0
TIMES = ("IMAGE_ACQUISITION_TIME", "NOMINAL_PRODUCT_TIME", "SENSING_START_TIME")


def write_season(lists: Path, output: Path, days: int = DAYS) -> list[Path]:
    """Returns the days' folders in order. A day that is already there is kept."""
    originals = sorted(lists.iterdir())
    with open_hdf5(InputFile(originals[0])) as file:
        origin = read_frp_list(file).origin
    shifts = np.random.default_rng(0).integers(-LARGEST_SHIFT, LARGEST_SHIFT + 1, (days, 2))
    folders = []
    for day, shift in enumerate(shifts):
        later = timedelta(days=day)
        folder = output / f"{origin.slot.time + later:%Y-%m-%d}"
        if not folder.exists():
            unfinished = output / ".unfinished"
            unfinished.mkdir(parents=True, exist_ok=True)
            for original in originals:
                copy = unfinished / (original.name[:-12] + _later(original.name[-12:], later))
                shutil.copyfile(original, copy)
                _move(copy, origin.footprint.grid, shift, later)
            unfinished.rename(folder)
        folders.append(folder)
    return folders


def _move(path: Path, grid: Grid, shift: np.ndarray, later: timedelta) -> None:
    with h5py.File(path, "r+") as file:
        for name in TIMES:
            file.attrs.modify(name, np.bytes_(_later(file.attrs[name].decode(), later)))
        pixels = np.array([file["ABS_LINE"][:], file["ABS_PIXEL"][:]])
        moved = pixels + shift[:, None]
        # A fire that would come too near the limb stays where it is.
        in_view = grid.view_zenith(*grid.lonlat(*moved)) < LARGEST_VIEW_ZENITH
        line, column = np.where(in_view, moved, pixels)
        file["ABS_LINE"][:], file["ABS_PIXEL"][:] = line, column
        for name, degrees in zip(("LONGITUDE", "LATITUDE"), grid.lonlat(line, column), strict=True):
            file[name][:] = np.rint(degrees * file[name].attrs["SCALING_FACTOR"])


def _later(stamp: str, by: timedelta) -> str:
    """`stamp` starts with YYYYMMDD."""
    return f"{datetime.fromisoformat(stamp[:8]) + by:%Y%m%d}{stamp[8:]}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("lists", type=Path)
    parser.add_argument("output", type=Path)
    parser.add_argument("--days", type=int, default=DAYS)
    arguments = parser.parse_args()
    folders = write_season(arguments.lists, arguments.output, arguments.days)
    print(f"{len(folders)} days in {arguments.output}")


if __name__ == "__main__":
    main()

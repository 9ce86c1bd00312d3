"""The readers of imagery. `process` and `watch` know file formats only through this list."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from lsafire.errors import InputError
from lsafire.formats import fci, seviri
from lsafire.formats.compression import InputFile
from lsafire.formats.identify import is_delivery_note, unknown_file_error
from lsafire.model.imagery import ImageSource
from lsafire.model.slot import Slot


class LoadedSlot(Protocol):
    """A slot after the slow part of its reading, which can run ahead of the detectors."""

    @property
    def damaged(self) -> Sequence[InputError]:
        """The faults of the files that had to be left out. Cutting the imagery can add more."""

    @property
    def notes(self) -> Sequence[str]:
        """What the files' maker warns of."""

    def calibrate(self) -> ImageSource:
        """Call it once. Raises `InputError` if no part of the slot can be used."""


class SlotFiles(Protocol):
    """The files of one slot, as far as their headers tell."""

    @property
    def slot(self) -> Slot: ...

    @property
    def satellite(self) -> str: ...

    @property
    def paths(self) -> tuple[Path, ...]: ...

    @property
    def has_image(self) -> bool:
        """False while there are only the headers that are sent when the scan begins."""

    def lacks(self, eighths: frozenset[int]) -> bool:
        """Whether files are missing in these eighths of the disk, from 1 (south) to 8 (north)."""

    def read(self) -> LoadedSlot: ...


@dataclass(frozen=True)
class Reader:
    title: str
    formats: str  # what a user should give
    # From files to their slots, the faults of those that are its own, and the rest of the files.
    # It leaves out those of its own that the detectors do not need, such as other channels.
    find: Callable[[Iterable[Path]], tuple[Sequence[SlotFiles], list[InputError], list[Path]]]


READERS = (
    Reader("FCI Level 1c", "FCI's chunks or their ZIP", fci.find_slots),
    Reader(
        "SEVIRI Level 1.5", "SEVIRI's HRIT, native or uncompressed netCDF files", seviri.find_slots
    ),
)
EIGHTHS = frozenset(range(1, 9))
NOT_IMAGERY = f"is not {' or '.join(each.title for each in READERS)} imagery"


def find_slots(files: Iterable[Path]) -> tuple[list[SlotFiles], list[InputError]]:
    """The slots in time order, and an error for each file that belongs to none."""
    slots: list[SlotFiles] = []
    order = {path: number for number, path in enumerate(files)}
    errors, others = [], list(order)
    for reader in READERS:
        found, faults, others = reader.find(others)
        slots += found
        errors += faults
    remedy = f"Give {', or '.join(each.formats for each in READERS)}"
    errors += [
        unknown_file_error(InputFile(path), "process", InputError(path, NOT_IMAGERY, remedy))
        for path in others
        if not is_delivery_note(path.name)
    ]
    errors.sort(key=lambda error: order.get(Path(error.path), 0))
    return sorted(slots, key=lambda each: each.slot), errors

"""Tells FCI Level 1c from other files, and groups it into slots."""

from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from lsafire.errors import InputError
from lsafire.formats.compression import InputFile
from lsafire.formats.fci.names import LEVEL_1C, RESTORE_NAME, SATELLITES, ChunkFile, chunk_named
from lsafire.imagers.fci import CHUNKS
from lsafire.model.slot import Slot

if TYPE_CHECKING:
    from lsafire.formats.fci.read import SlotChunks

CHUNKS_IN_AN_EIGHTH = len(CHUNKS) // 8

HDF5 = b"\x89HDF"


@dataclass(frozen=True)
class SlotFiles:
    slot: Slot
    satellite: str
    chunks: tuple[ChunkFile, ...]
    has_image = True

    @property
    def paths(self) -> tuple[Path, ...]:
        return tuple(dict.fromkeys(each.file.path for each in self.chunks))

    def lacks(self, eighths: frozenset[int]) -> bool:
        missing = set(CHUNKS) - {each.number for each in self.chunks}
        return any((number - 1) // CHUNKS_IN_AN_EIGHTH + 1 in eighths for number in missing)

    def read(self) -> "SlotChunks":
        # satpy's reader is slow to import, and SEVIRI's slots do without it.
        from lsafire.formats.fci.read import SlotChunks

        return SlotChunks(self.slot, self.satellite, self.chunks)


def find_slots(files: Iterable[Path]) -> tuple[list[SlotFiles], list[InputError], list[Path]]:
    """The slots, the faults of Level 1c files, and the files of other kinds.

    A name is believed here, and checked against the content when the chunk is read.
    """
    errors, others = [], []
    slots: dict[tuple[Slot, str], list[ChunkFile]] = defaultdict(list)
    for path in dict.fromkeys(files):
        own = [each for each in _members(path) if LEVEL_1C in each.name and each.name[0] != "."]
        if not own and _has_chunk_layout(path):
            errors.append(InputError(path, "is FCI Level 1c under another name", RESTORE_NAME))
        elif not own:
            others.append(path)
        for file in own:
            try:
                if chunk := chunk_named(file):
                    slots[chunk.slot, SATELLITES[chunk.platform]].append(chunk)
            except InputError as error:
                errors.append(error)
    return [SlotFiles(*key, tuple(sorted(chunks))) for key, chunks in slots.items()], errors, others


def _members(path: Path) -> list[InputFile]:
    """A damaged archive has none: the next reader reports it."""
    try:
        return InputFile(path).members()
    except InputError:
        return []


def _has_chunk_layout(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as stream:
        if stream.read(len(HDF5)) == HDF5:
            import h5py  # slow to import, and HRIT does without it

            with h5py.File(path, locking=False) as file:
                return "data/mtg_geos_projection" in file
    return False

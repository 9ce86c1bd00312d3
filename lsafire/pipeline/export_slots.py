"""Writes stored slots as FD&M and FRP-PIXEL files."""

from collections.abc import Iterator

from lsafire.errors import InputError
from lsafire.formats.lsasaf.fdm import write_fdm_classes, write_fdm_metadata
from lsafire.formats.lsasaf.frp_list import too_large, write_frp_list
from lsafire.formats.lsasaf.frp_quality import write_frp_quality
from lsafire.pipeline.export_request import ExportRequest, WrittenFile
from lsafire.pipeline.ingest_slots import read_part
from lsafire.pipeline.outcome import Job, Notice, Progress
from lsafire.science.pixels import FrpPixels
from lsafire.science.slot import Product, Slot
from lsafire.science.slot_parts import SlotPart
from lsafire.store.database import Database
from lsafire.store.slot_listing import list_slots


def export_slots(product: Product, database: Database, request: ExportRequest) -> Job:
    with database.read() as connection:
        found = list_slots(connection, product, request.period, request.services, request.source)
    if not found:
        raise request.nothing_stored(product)
    for done, listed in enumerate(found, 1):
        yield from export_slot(database, listed.slot, product, request)
        yield Progress(done, len(found))


def export_slot(database: Database, slot: Slot, product: Product, request: ExportRequest) -> Job:
    with database.read() as connection:
        part = read_part(connection, slot, product)
    try:
        if part is not None:
            yield from _write(part, request)
    except InputError as error:
        yield error


def _write(part: SlotPart, request: ExportRequest) -> Iterator[WrittenFile | Notice]:
    if isinstance(part.pixels, FrpPixels):
        yield WrittenFile(write_frp_list(request.folder, part))
        if lost := [f"{count:,} of {name}" for name, count in too_large(part.pixels).items()]:
            yield Notice(
                f"In the slot {part.origin.slot}, values too large for the format are written as"
                f" missing: {', '.join(lost)}."
            )
        write_image, image = write_frp_quality, "quality flags"
    else:
        yield WrittenFile(write_fdm_metadata(request.folder, part, request.minimize_metadata))
        write_image, image = write_fdm_classes, "classes"
    if part.flags:
        yield WrittenFile(write_image(request.folder, part))
    else:
        yield Notice(f"The slot {part.origin.slot} has no {image} stored, so it has no such file.")

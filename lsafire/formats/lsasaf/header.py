"""The general attributes, which say when a product holds and where it lies."""

import re
from collections.abc import Collection
from dataclasses import replace
from datetime import UTC, datetime

from pydantic import TypeAdapter, ValidationError

from lsafire.formats.lsasaf.reading import Hdf5File
from lsafire.imagers import SERVICES
from lsafire.imagers.seviri import FULL_DISK, GRID, INDIAN_OCEAN, RAPID_SCAN, WINDOWS, ZERO_DEGREE
from lsafire.model.footprint import Footprint
from lsafire.model.grid import Window
from lsafire.model.product import Provenance
from lsafire.model.slot import Service, Slot, Source
from lsafire.model.slot_parts import Origin

SATELLITES = {f"MSG{number}": f"Meteosat-{number + 7}" for number in range(1, 5)}
LONGITUDES = {
    0.0: ZERO_DEGREE,
    9.5: RAPID_SCAN,
    41.5: INDIAN_OCEAN,
    45.5: INDIAN_OCEAN,
}
INDIAN_OCEAN_MOVED = datetime(2022, 6, 1, tzinfo=UTC)
YEARS = range(2002, 2100)
DISKS = {
    ZERO_DEGREE: "MSG-Disk",
    INDIAN_OCEAN: "IODC-Disk",
    RAPID_SCAN: "RSS-Disk",
}
REGIONS = dict.fromkeys(DISKS.values(), FULL_DISK) | WINDOWS
# The official attributes cannot say that a product is ours or simulated, or covers only a part of
# its region. This one does: an `Origin` as JSON.
OWN_ATTRIBUTE = "LSAFIRE_ORIGIN"
# The part of an image that holds flags: first line, first column, lines, columns.
OWN_WINDOW = "LSAFIRE_WINDOW"
ORIGIN = TypeAdapter(Origin)
# Once an image is lost, only the file's name tells it from its list.
IMAGE_NAME = re.compile(r"_(FRP-PIXEL-QualityProduct|FDeM)_")


def read_origin(file: Hdf5File, algorithm: str, window: Window) -> Origin:
    time = file.time("IMAGE_ACQUISITION_TIME")
    if file.text(OWN_ATTRIBUTE):
        origin = own_origin(file, time, DISKS)
    else:
        longitude = projection_longitude(file, time)
        satellite = file.text("SATELLITE")
        if satellite not in SATELLITES:
            raise file.source.error(
                f"is from the satellite {satellite!r}", "Give a product of MSG1 to MSG4"
            )
        origin = Origin(
            Slot(time, Source.LSASAF, LONGITUDES[longitude]),
            SATELLITES[satellite],
            Footprint(GRID.at(longitude), (window,)),
            window == FULL_DISK,
            Provenance(algorithm, file.text("PRODUCT_ALGORITHM_VERSION")),
        )
    cycle = origin.slot.service.repeat_cycle
    if time.year not in YEARS or time.timestamp() % cycle.total_seconds():
        raise file.damaged(f"no slot starts at {time:%Y-%m-%d %H:%M:%S}")
    return replace(origin, provenance=replace(origin.provenance, inputs=(file.source.name,)))


def named_window(file: Hdf5File) -> Window:
    """The region of a list, whose own NL and NC only count its fires."""
    name = file.text("REGION_NAME")
    for region, window in REGIONS.items():
        if region.lower() == name.lower():
            return window
    raise file.source.error(
        f"is for the unknown region {name!r}", f"Give a file for one of {', '.join(REGIONS)}"
    )


def is_marked_bad(file: Hdf5File) -> bool:
    return file.text("OVERALL_QUALITY_FLAG").upper() == "NOK"


def check_no_fire(file: Hdf5File) -> None:
    """Before a file with no datasets is taken to say that there was no fire."""
    if is_marked_bad(file):
        raise file.source.error(
            "is empty and marked NOK, so it does not show that there was no fire", "Leave it out"
        )
    if IMAGE_NAME.search(file.source.name):
        raise file.damaged("it has no image")


def image_window(file: Hdf5File, shape: tuple[int, ...]) -> Window:
    """Where an image of that shape lies on the disk."""
    if shape != (file.number("NL"), file.number("NC")):
        raise file.damaged(f"its image has the shape {shape}, which NL and NC deny")
    line, column = (int(GRID.centre) + 1 - int(file.number(name)) for name in ("LOFF", "COFF"))
    window = Window(line, column, *shape)
    named = REGIONS.get(file.text("REGION_NAME"), FULL_DISK)
    if window.overlap(named) != window or 0 in shape:
        raise file.damaged("COFF and LOFF put its image outside its region")
    return window


def projection_longitude(file: Hdf5File, time: datetime) -> float:
    name = file.text("PROJECTION_NAME")
    found = re.fullmatch(r"geos[(<]([+-]?\d+\.?\d*)[)>]", name, re.IGNORECASE)
    longitude = float(found[1]) + 0.0 if found else None
    # Some Indian Ocean files carry the 0 degree service's projection.
    if not longitude and file.text("REGION_NAME").upper().startswith("IODC"):
        return service_longitude(INDIAN_OCEAN, time)
    if longitude not in LONGITUDES:
        raise file.source.error(
            f"has the projection {name!r}", "Give a product on the grid of an MSG service"
        )
    return longitude


def service_longitude(service: Service, time: datetime) -> float:
    first, *later = (longitude for longitude, each in LONGITUDES.items() if each == service)
    return later[0] if later and time >= INDIAN_OCEAN_MOVED else first


def own_origin(file: Hdf5File, time: datetime, services: Collection[Service]) -> Origin:
    """That of a file which lsafire wrote, for one of the services that its format has."""
    try:
        origin = ORIGIN.validate_json(file.text(OWN_ATTRIBUTE))
    except ValidationError:
        raise file.damaged(f"the attribute {OWN_ATTRIBUTE} cannot be read") from None
    grid, windows = origin.footprint.grid, origin.footprint.windows
    nominal = next(iter(services)).grid.at(0.0)
    if (
        origin.slot.time != time
        or grid.at(0.0) != nominal
        or origin.slot.service not in services
        or not (abs(grid.longitude) <= 90 and abs(grid.shift) <= 1)
        or not 0 < origin.footprint.max_view_zenith <= 90
        or any(not nominal.full_disk.contains(window) for window in windows)
    ):
        raise file.damaged(f"the attribute {OWN_ATTRIBUTE} contradicts the others")
    # JSON gives a service's bare name, and may give 1857.0 for 1857, which would change a key.
    return replace(
        origin,
        slot=replace(origin.slot, time=time, service=SERVICES[origin.slot.service]),
        footprint=replace(origin.footprint, grid=nominal.at(grid.longitude, grid.shift)),
    )

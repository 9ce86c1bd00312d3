"""The Fire Risk Map: ten images for one range of one run."""

import re
from dataclasses import dataclass, replace
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from lsafire.formats.lsasaf.header import DISKS, OWN_ATTRIBUTE, REGIONS, image_window
from lsafire.formats.lsasaf.layout import Dataset
from lsafire.formats.lsasaf.reading import Hdf5File
from lsafire.formats.lsasaf.writing import Heading, write_hdf5
from lsafire.imagers.seviri import GRID, WINDOWS, ZERO_DEGREE
from lsafire.model.arrays import Floats
from lsafire.model.product import Provenance
from lsafire.model.slot import Source
from lsafire.science.risk.classes import PUBLISHED_TABLE, ClassTable, Risk, Risk5, Vegetation
from lsafire.science.risk.maps import ALGORITHM, INDICES, RISK5, Fields, Flag, Run

MISSING = -8000
DATASETS = {
    field: Dataset(name, scale, valid=(0, highest), missing=MISSING)
    for field, name, scale, highest in (
        ("ffmc", "FFMC", 100, 101.1),
        ("dmc", "DMC", 10, 1e5),
        ("dc", "DC", 10, 1e5),
        ("isi", "ISI", 100, 1e4),
        ("bui", "BUI", 10, 1e5),
        ("fwi", "FWI", 100, 1e3),
        ("dsr", "DSR", 100, 1e4),
        ("risk", "Risk", 1, max(Risk)),
        ("table_ref", "Table_Ref", 1, max(Vegetation)),
        ("flag", "Q_FLAGS", 1, max(Flag)),
    )
}
YEARS = range(1940, 2100)  # ERA5 begins in 1940
LEADS = range(0, 16 * 24 + 1, 24)
# Files in circulation say FRM-F024; the algorithm document says FRM1.
RANGE_IN_NAME = re.compile(r"FRM\w*?[-_]F(?P<hours>\d{3})(?!\d)|FRM(?P<days>[123])_")


@dataclass(frozen=True)
class FrmProduct:
    run: Run
    day: date
    fields: Fields
    provenance: Provenance
    table: ClassTable | None


@dataclass(frozen=True)
class _Own:
    """What the official attributes cannot say."""

    source: Source
    provenance: Provenance
    table: dict[str, Any] | None


OWN = TypeAdapter(_Own)


def write_frm(folder: Path, product: FrmProduct) -> tuple[Path, int]:
    """Returns the file, and the count of values that were too large and are missing in it."""
    run, lead = product.run, product.run.lead(product.day)
    fields = product.fields.on(REGIONS[run.window])
    stored = {dataset: dataset.pack(fields[name]) for name, dataset in DATASETS.items()}
    if RISK5 in fields.values:
        stored[DATASETS["risk"]] = DATASETS["risk"].pack(fields[RISK5])
    lost = sum(
        int(((stored[DATASETS[name]] == MISSING) & ~np.isnan(fields[name])).sum())
        for name in INDICES
    )
    own = _Own(run.source, product.provenance, product.table.as_plain() if product.table else None)
    heading = Heading(f"FRM-F{lead:03}", "FRM", "LSAFRM", run.time, run.window, fields.area)
    attributes = {
        "FORECAST_STEP": lead,
        "TIME_RANGE": "day",
        OWN_ATTRIBUTE: OWN.dump_json(own).decode(),
    }
    return write_hdf5(folder, heading, stored, attributes), lost


def is_frm(file: Hdf5File) -> bool:
    return "FWI" in file.names and not file.names.isdisjoint({"Risk", "FFMC"})


def read_frm(file: Hdf5File) -> FrmProduct:
    is_own = bool(file.text(OWN_ATTRIBUTE))
    source, provenance, table = _origin(file)
    time, lead = file.time("IMAGE_ACQUISITION_TIME"), _lead(file, is_own)
    if time.year not in YEARS:
        raise file.damaged(f"it is dated {time:%Y-%m-%d}")
    region = file.text("REGION_NAME")
    if region not in (*WINDOWS, DISKS[ZERO_DEGREE]):
        raise file.source.error(f"is for the region {region!r}", "Give a map of the 0 degree disk")

    values = _images(file, is_own)
    risk = values["risk"][values["risk"] > 0]
    has_five_classes = bool(risk.size and np.isin(risk, list(Risk5)).all())
    if has_five_classes:
        values[RISK5] = np.where(values["risk"] > 0, values["risk"], np.nan)
        values["risk"][:] = values["table_ref"][:] = np.nan
    for name, codes in (("risk", Risk), ("table_ref", Vegetation)):
        values[name][values[name] == 0] = np.nan
        if (wrong := ~np.isin(values[name], list(codes)) & ~np.isnan(values[name])).any():
            raise file.damaged(f"{DATASETS[name].name} holds {values[name][wrong][0]:g}")

    window = image_window(file, values["fwi"].shape)
    rows, columns = np.nonzero(~np.isnan(values["flag"]))
    lines, on_disk = rows + window.first_line, columns + window.first_column
    flags = values["flag"][rows, columns]
    keep = (flags == Flag.NOT_PROCESSED) | ~np.isnan(GRID.lonlat(lines, on_disk)[0])
    if not (flags[keep] > Flag.NOT_PROCESSED).any():
        raise file.source.error("has no pixel with a value", "Give a map that has data")
    found = {name: each[rows[keep], columns[keep]] for name, each in values.items()}
    return FrmProduct(
        Run(source, region, time, reanalysis=lead == 0),
        time.date() + timedelta(hours=lead),
        Fields.scattered(found, lines[keep], on_disk[keep]),
        replace(provenance, inputs=(file.source.name,)),
        table if risk.size and not has_five_classes else None,
    )


def _images(file: Hdf5File, is_own: bool) -> dict[str, Floats]:
    """Official files differ in the fields that they have, and their flag has no published key."""
    values = {"fwi": file.values(DATASETS["fwi"])}
    shape = values["fwi"].shape
    if len(shape) != 2:
        raise file.damaged("FWI is not an image")
    if not is_own:
        values["flag"] = np.where(np.isnan(values["fwi"]), np.nan, float(Flag.START_UNKNOWN))
    for name, dataset in DATASETS.items():
        if name not in values:
            present = is_own or dataset.name in file.names
            values[name] = file.values(dataset) if present else np.full(shape, np.nan)
        if values[name].shape != shape:
            raise file.damaged(f"{dataset.name} and FWI differ in shape")
    return values


def _origin(file: Hdf5File) -> tuple[Source, Provenance, ClassTable | None]:
    if not (text := file.text(OWN_ATTRIBUTE)):
        version = file.text("PRODUCT_ALGORITHM_VERSION")
        return Source.LSASAF, Provenance(ALGORITHM, version), PUBLISHED_TABLE
    try:
        own = OWN.validate_json(text)
        return own.source, own.provenance, ClassTable.from_plain(own.table) if own.table else None
    except ValueError:
        raise file.damaged(f"the attribute {OWN_ATTRIBUTE} cannot be read") from None


def _lead(file: Hdf5File, is_own: bool) -> int:
    """In hours. Other LSA SAF products leave FORECAST_STEP at 0, so the name may have to say."""
    step = file.number("FORECAST_STEP", default=0)
    if step in LEADS and (step or is_own):
        return int(step)
    if named := RANGE_IN_NAME.search(f"{file.text('PRODUCT')} {file.source.name}"):
        hours = int(named["hours"]) if named["hours"] else 24 * int(named["days"])
        if hours in LEADS:
            return hours
    raise file.source.error(
        "does not say which forecast range it holds",
        "Give it its official name, which has FRM-F024, FRM-F048 or FRM-F072",
    )

"""Stores made-up slots, and reads their sums back through the API."""

import csv
import io

import numpy as np
import xarray as xr

from lsafire.model.grid import Window
from lsafire.model.product import FLAGS, SlotArray
from lsafire.pipeline.storing import store_products
from tests.support.products import frp_product, pixel_at

# Lines and columns around 14 to 21 E, 11 to 4 S.
ANGOLA = Window(1990, 2340, 290, 290)
BOX = "bbox=15,-10,20,-5"


def store(database, time, places=(), **given):
    """`places` lists (longitude, latitude)."""
    pixels = [pixel_at(*place, given.get("service", "0deg")) for place in places]
    store_products(database, [frp_product(time, pixels, **given)])


def flags(cloud_every=None):
    """Clear land around Angola, with cloud on every so many lines."""
    values = np.zeros(ANGOLA.shape, np.uint8)
    if cloud_every:
        values[::cloud_every] = 3
    return {FLAGS: SlotArray(values, ANGOLA)}


def get(client, path):
    response = client.get(f"/collections/{path}")
    assert response.status_code == 200, response.text
    return response


def table(client, path):
    """A CSV answer, as a list of values for each column."""
    rows = list(csv.DictReader(io.StringIO(get(client, f"{path}&f=csv").text)))
    return {name: [_value(row[name]) for row in rows] for name in (rows[0] if rows else ())}


def series(client, query):
    return table(client, f"frp-series/{query}")


def netcdf(client, path, folder):
    (file := folder / "answer.nc").write_bytes(get(client, f"{path}&f=netcdf").data)
    return xr.load_dataset(file)


def total(values):
    return sum(value for value in values if value is not None)


def emitted(fields, name):
    """Flux x area x time."""
    seconds = (fields.time_bnds[:, 1] - fields.time_bnds[:, 0]) / np.timedelta64(1, "s")
    return float((fields[name].astype(float) * fields.cell_area * seconds).sum())


def _value(text):
    try:
        return float(text)
    except ValueError:
        return text or None

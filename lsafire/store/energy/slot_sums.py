"""Works out what is kept beside a slot's FRP records."""

import numpy as np
from sqlalchemy import Connection, delete

from lsafire.model.arrays import Floats, Texts
from lsafire.model.footprint import Footprint
from lsafire.model.pixels import FrpPixels, Quality
from lsafire.model.product import FLAGS, SlotArray, SlotProduct
from lsafire.model.slot import Product
from lsafire.science.energy.cells import CLOUD_CELLS, cell_numbers
from lsafire.science.energy.clear_sky import ClearSky
from lsafire.science.energy.sums import split_errors
from lsafire.science.energy.zones import ZONES, region_windows, zones_at
from lsafire.store.energy.ledger import CLEAR_SKY
from lsafire.store.ids import slot_number
from lsafire.store.postgres.arrays import copy_columns
from lsafire.store.slots.arrays import read_array, write_array
from lsafire.store.tables.energy import fire_cells, region_sums


def write_slot_sums(connection: Connection, product: SlotProduct) -> None:
    """Within the transaction that has written the product. Its flags may have come earlier."""
    flags = product.arrays.get(FLAGS) or read_array(
        connection, product.slot, Product.FRP_PIXEL, FLAGS
    )
    clear_fraction = np.full(len(product.pixels), np.nan)
    if flags:
        clear_fraction = _write_clear_sky(connection, product, flags)
    _write_region_sums(connection, product, clear_fraction)


def _write_clear_sky(connection: Connection, product: SlotProduct, flags: SlotArray) -> Floats:
    """Returns the clear fraction at each pixel, as it is stored."""
    slot, grid, window = product.slot, product.footprint.grid, flags.extent
    sky = ClearSky.of(flags.values, grid, window)
    write_array(connection, slot, Product.FRP_PIXEL, CLEAR_SKY, SlotArray(sky.pack()))
    # Regional files can leave a slot with flags for only some of its fires.
    line, column = product.pixels.grid_line, product.pixels.grid_column
    held = Footprint(grid, (window,)).holds(line, column)
    flag = flags.values[line[held] - window.first_line, column[held] - window.first_column]
    of_pixel = cell_numbers(CLOUD_CELLS, product.places.lon, product.places.lat)
    cell = np.unique(of_pixel[held][flag != Quality.OFF_DISK])
    number = slot_number(slot)
    connection.execute(
        delete(fire_cells).where(fire_cells.c.time == slot.time, fire_cells.c.slot_number == number)
    )
    columns = {
        "time": np.full(len(cell), int(slot.time.timestamp()), "M8[s]"),
        "slot_number": np.full(len(cell), number),
        "cell": cell,
        "clear_fraction": sky.fraction_at_fires(cell),
    }
    copy_columns(connection, fire_cells, columns)
    fraction = sky.fraction_at_fires(of_pixel).astype(np.float32).astype(float)
    return np.where(np.isin(of_pixel, cell), fraction, np.nan)


def _write_region_sums(connection: Connection, product: SlotProduct, clear: Floats) -> None:
    slot, pixels, places = product.slot, product.pixels, product.places
    assert isinstance(pixels, FrpPixels)
    connection.execute(
        delete(region_sums).where(
            region_sums.c.time == slot.time,
            region_sums.c.source == slot.source.value,
            region_sums.c.service == slot.service,
        )
    )
    # Each pixel counts for its country, and again for its window.
    region = np.concatenate([places.country, _windows(product)])
    named = np.flatnonzero(region != "")
    pixel = named % max(len(pixels), 1)
    names, number = np.unique(region[named], return_inverse=True)
    zone = zones_at(places.lon, places.lat)[pixel]
    keys, group = np.unique(number * len(ZONES) + zone, return_inverse=True)
    stored = pixels.frp, pixels.frp_uncertainty, pixels.error_coefficient.astype(np.float32)
    frp, uncertainty, coefficient = np.nan_to_num(np.array(stored, float), posinf=0, neginf=0)
    shared, own = split_errors(frp, uncertainty, coefficient)
    summed = {"frp": frp, "frp_clear_sky": frp / clear, "shared_error": shared, "own_variance": own}
    columns = {name: np.bincount(group, values[pixel]) for name, values in summed.items()} | {
        "pixel_count": np.bincount(group),
        "region": names[keys // len(ZONES)],
        "zone": keys % len(ZONES),
        "time": np.full(len(keys), int(slot.time.timestamp()), "M8[s]"),
        "source": np.full(len(keys), slot.source.value),
        "service": np.full(len(keys), slot.service),
    }
    copy_columns(connection, region_sums, columns)


def _windows(product: SlotProduct) -> Texts:
    """The name of the window that holds each pixel, if any does."""
    pixels, names = product.pixels, np.full(len(product.pixels), "")
    for name, window in reversed(list(region_windows(product.slot.service).items())):
        inside = Footprint(product.footprint.grid, (window,))
        names = np.where(inside.holds(pixels.grid_line, pixels.grid_column), name, names)
    return names

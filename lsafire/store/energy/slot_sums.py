"""Works out what is kept beside a slot's FRP records."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection, delete

from lsafire.model.arrays import Floats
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
from lsafire.store.postgres.arrays import copy_columns, copy_parts
from lsafire.store.slots.arrays import read_array, with_array, write_arrays
from lsafire.store.slots.writer import delete_slots, slot_columns
from lsafire.store.tables.energy import fire_cells, region_sums


def write_slot_sums(connection: Connection, products: Sequence[SlotProduct]) -> None:
    """Within the transaction that has written the products. Their flags may have come earlier."""
    if not products:
        return
    unflagged = [(each.slot, each.product) for each in products if FLAGS not in each.arrays]
    flagged_earlier = with_array(connection, unflagged, FLAGS)
    sums = []
    for product in products:
        key, flags = (product.slot, product.product), product.arrays.get(FLAGS)
        if key in flagged_earlier:
            flags = read_array(connection, *key, FLAGS)
        clear_fraction = np.full(len(product.pixels), np.nan)
        if flags:
            clear_fraction = _write_clear_sky(connection, product, flags)
        sums.append(_region_sums(product, clear_fraction))
    delete_slots(connection, region_sums, [each.slot for each in products])
    copy_parts(connection, region_sums, sums)


def _write_clear_sky(connection: Connection, product: SlotProduct, flags: SlotArray) -> Floats:
    """Returns the clear fraction at each pixel, as it is stored."""
    slot, grid, window = product.slot, product.footprint.grid, flags.extent
    sky = ClearSky.of(flags.values, grid, window)
    write_arrays(connection, {(slot, Product.FRP_PIXEL, CLEAR_SKY): SlotArray(sky.pack())})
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


def _region_sums(product: SlotProduct, clear: Floats) -> dict[str, NDArray[Any]]:
    pixels, places = product.pixels, product.places
    assert isinstance(pixels, FrpPixels)
    # Each pixel counts for its country, and again for its window.
    countries, country = np.unique(places.country, return_inverse=True)
    windows = region_windows(product.slot.service)
    names = np.array([*countries, *windows, ""])
    window = np.full(len(pixels), len(names) - 1)
    for number, each in reversed(list(enumerate(windows.values(), len(countries)))):
        inside = Footprint(product.footprint.grid, (each,))
        window[inside.holds(pixels.grid_line, pixels.grid_column)] = number
    region = np.concatenate([country, window])
    named = np.flatnonzero((names != "")[region])
    pixel = named % max(len(pixels), 1)
    zone = zones_at(places.lon, places.lat)[pixel]
    keys, group = np.unique(region[named] * len(ZONES) + zone, return_inverse=True)
    stored = pixels.frp, pixels.frp_uncertainty, pixels.error_coefficient.astype(np.float32)
    frp, uncertainty, coefficient = np.nan_to_num(np.array(stored, float), posinf=0, neginf=0)
    shared, own = split_errors(frp, uncertainty, coefficient)
    summed = {"frp": frp, "frp_clear_sky": frp / clear, "shared_error": shared, "own_variance": own}
    return {name: np.bincount(group, values[pixel]) for name, values in summed.items()} | {
        "pixel_count": np.bincount(group),
        "region": names[keys // len(ZONES)],
        "zone": keys % len(ZONES),
        **slot_columns(product.slot, len(keys)),
    }

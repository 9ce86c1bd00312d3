"""Cloud-optimised GeoTIFF: one band for each step and field, with a step's fields side by side."""

import math
from itertools import product

import numpy as np
import rasterio.shutil
from rasterio.env import set_gdal_config
from rasterio.io import MemoryFile
from rasterio.transform import Affine

from lsafire.model.gridded import Gridded, Quantity
from lsafire.model.times import rfc3339_seconds

NO_CLASS = 255
TILE = 256
LARGEST_OVERVIEW = 512  # cells along a side
CACHE_BYTES = 64 * 2**20  # by default GDAL keeps unpacked tiles in a twentieth of all memory


def encode(gridded: Gridded) -> bytes:
    """Bytes if every field is a class, else float32: all bands of a file have one type."""
    set_gdal_config("GDAL_CACHEMAX", CACHE_BYTES)
    axes = gridded.axes
    classes = all(field.quantity.categories for field in gridded.fields)
    dtype, nodata = (np.uint8, NO_CLASS) if classes else (np.float32, np.nan)
    bands = list(product(enumerate(gridded.steps), gridded.fields))
    layout = {
        "photometric": "minisblack",  # or three bands of bytes would pass for colours
        "interleave": "band",
        "compress": "deflate",
        "zlevel": 1,
        "tiled": True,
        "blockxsize": min(TILE, -(-axes.columns // 16) * 16),
        "blockysize": min(TILE, -(-axes.rows // 16) * 16),
    }
    with MemoryFile() as file, MemoryFile() as optimised:
        with file.open(
            driver="GTiff",
            width=axes.columns,
            height=axes.rows,
            count=len(bands),
            dtype=dtype,
            nodata=nodata,
            crs=axes.view.proj if axes.view else "EPSG:4326",
            transform=Affine(axes.x_step, 0, axes.west, 0, -axes.y_step, axes.north),
            **layout,
        ) as raster:
            raster.update_tags(**gridded.attributes)
            for band, ((index, step), field) in enumerate(bands, start=1):
                quantity, values = field.quantity, gridded.layer(field, index)
                raster.write(np.where(np.isnan(values), nodata, values).astype(dtype), band)
                start = rfc3339_seconds(step.time)
                several = len(gridded.steps) > 1
                raster.set_band_description(
                    band, f"{quantity.name} {start}" if several else quantity.name
                )
                if quantity.unit != "1":
                    raster.set_band_unit(band, quantity.unit)
                raster.update_tags(
                    band,
                    time=start,
                    time_end=rfc3339_seconds(step.end),
                    **_tags(quantity),
                    **{each.quantity.name: f"{each.values[index]:g}" for each in gridded.per_step},
                )
            halvings = math.ceil(math.log2(max(axes.shape) / LARGEST_OVERVIEW))
            raster.build_overviews([2 ** (each + 1) for each in range(halvings)])
        # The copy has its directories first. GDAL's own driver for that cannot keep bands apart.
        rasterio.shutil.copy(file.name, optimised.name, "GTiff", copy_src_overviews=True, **layout)
        return bytes(optimised.read())


def _tags(quantity: Quantity) -> dict[str, str]:
    meanings = {f"class_{each.value}": each.meaning or each.name for each in quantity.categories}
    return {"field": quantity.name, "long_name": quantity.title, **meanings}

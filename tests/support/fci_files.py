"""Writes FCI Level 1c chunks in the real layout, which satpy reads as they are.

    write_chunks(folder, imagery)    # the chunks that the imagery touches; no data beyond it
    write_zip(folder, chunk_paths)   # as the Data Store delivers them

`lsafire.imagers.fci.chunks_for_box` says which chunks a box needs. The layout and the constants
here are from EUMETSAT's and satpy's readers, and not from lsafire's.
"""

import zipfile
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import h5netcdf
import hdf5plugin
import numpy as np
import rasterio

from lsafire import builtin
from lsafire.imagers.fci import GRID, HIGH_RESOLUTION
from lsafire.model.grid import Geometry, Window
from lsafire.model.imagery import Imagery
from lsafire.model.slot import Slot, Source
from lsafire.science.simulation import Conditions, Fires, add_fires, simulate_imagery
from tests.support.real_data import real

TIME = datetime(2025, 7, 24, 10, 50, tzinfo=UTC)
EPOCH = datetime(2000, 1, 1, tzinfo=UTC)
PREFIX = "W_XX-EUMETSAT-Darmstadt,IMG+SAT,MTI1+FCI-1C-RRAD"
FILL = 65535
C1, C2 = 1.191043e-5, 1.438775
SUN_DISTANCE = 1.0157  # AU
FIRST_INDEX, INDICES = 40, 11  # a line's scan takes 10 s

# The rows of each chunk, in real files. The finer grid's chunks end up to two rows later.
HEIGHTS_1KM = [278, 278, 279, 278, 279] * 5 + [298, 298, 300, 277, 258, 258, 259]
HEIGHTS_1KM += [279, 278, 279, 278, 278, 279, 278, 279]
ENDS = {11136: np.cumsum([0, *HEIGHTS_1KM])}
ENDS[5568] = ENDS[11136] // 2
ENDS[22272] = np.array([0, *(2 * ENDS[11136][1:-1] + 1), 22272])
ENDS[22272][28] += 1

CHANNELS = {
    "HRFI": "vis_06 nir_22 ir_38 ir_105",
    "FDHSI": "vis_04 vis_05 vis_06 vis_08 vis_09 nir_13 nir_16 nir_22"
    " ir_38 wv_63 wv_73 ir_87 ir_97 ir_105 ir_123 ir_133",
}
ROLES = {
    "vis_06": "reflectance_06",
    "vis_08": "reflectance_08",
    "ir_38": "bt_mir",
    "ir_105": "bt_tir",
    "ir_123": "bt_120",
}
BANDS = {
    "ir_38": (2644.3291, 0.99667156, 2.2583971),
    "ir_105": (949.97345, 0.99903220, 0.36442751),
    "ir_123": (813.12415, 0.99954486, 0.14765778),
}
IRRADIANCES = {"vis_06": 65.7278, "vis_08": 71.4211}
# Only those of ir_38 are real.
GAINS = {"vis_06": 0.007, "vis_08": 0.0075, "ir_38": 0.00122469, "ir_105": 0.05, "ir_123": 0.055}
SPACE_COUNT = 204
WARM = 0.02422214, -94.42409


def write_chunks(folder, imagery, *, chunks=None, quality=None, jpeg=True, every_channel=False):
    """The imagery's service chooses HRFI or FDHSI. Returns the paths, from south to north.

    `quality` maps a channel to its flags on the imagery's window. With `jpeg` the files are those
    of EUMETCast, and without, the Data Store's. satpy needs `every_channel`, which is slower.
    """
    size, window = imagery.grid.size, imagery.window
    rows = size + 1 - np.array([window.last_line, window.first_line])
    first, last = np.searchsorted(ENDS[size], rows)
    folder.mkdir(parents=True, exist_ok=True)
    return [
        _write_chunk(folder, imagery, number, quality or {}, jpeg, every_channel)
        for number in chunks or range(first, last + 1)
    ]


def write_zip(folder, paths):
    """With the trailer, a quick-look and the two notes."""
    trailer = paths[0].name.replace("BODY", "TRAIL")[:-7] + "0041.nc"
    picture = paths[0].name.replace("CHK-BODY", "QCK-IMAGE")[:-7] + "0000.png"
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / (paths[0].name.replace("CHK-BODY", "x-x")[:-7] + "0000.zip")
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for each in paths:
            archive.write(each, each.name)
        for name in (trailer, f"quicklooks/{picture}", "EOPMetadata.xml", "manifest.xml"):
            archive.writestr(name, "not needed")
    return path


def cyprus():
    """Real values at 1 km, with the Limassol fire. Skips the test without them."""
    with rasterio.open(real("mtg/fci_20250724T1050_vis06_nir22_ir38_ir105.tif")) as raster:
        red, _, mir, tir = raster.read()
        x, y = raster.xy(0, 0)
    window = Window(round(5568.5 - y / 1000), round(5568.5 + x / 1000), *red.shape)
    slot = Slot(TIME, Source.LSAFIRE, HIGH_RESOLUTION)
    times = slot.line_times(window)
    return Imagery(slot, "Meteosat-12", GRID, window, False, times, red / 100, None, mir, tir, None)


def simulated(window, service=HIGH_RESOLUTION, time=TIME, fires=(), conditions=None):
    """Clear land, with a fire of 900 K for each (line, column, MW)."""
    slot, geometry = Slot(time, Source.LSAFIRE, service), Geometry.of(service.grid, window)
    cover = builtin.land_cover().at(geometry.lon, geometry.lat)
    conditions = conditions or Conditions(0, 0, 0)
    imagery = simulate_imagery(slot, service.grid, window, geometry, cover, conditions)
    if len(fires):
        burning = Fires(*np.array(fires, float).T, np.full(len(fires), 900.0))
        imagery = add_fires(imagery, geometry, burning)
    if service == HIGH_RESOLUTION:
        return replace(imagery, reflectance_08=None, bt_120=None)
    return imagery


def _write_chunk(folder, imagery, number, quality, jpeg, every_channel):
    kind, time = "HRFI" if imagery.grid.size == 11136 else "FDHSI", imagery.slot.time
    start = time + timedelta(seconds=14 * number - 7)
    made, begun, ended = (f"{start + timedelta(seconds=s):%Y%m%d%H%M%S}" for s in (120, 0, 10))
    cycle = time.hour * 6 + time.minute // 10 + 1
    path = folder / (
        f"{PREFIX}-{kind}-FD--CHK-BODY--{'DIS' * jpeg}-NC4E_C_EUMT_{made}_IDPFI_OPE_{begun}_{ended}"
        f"_N_{'JLS' * jpeg}_O_{cycle:04}_{number:04}.nc"
    )
    with h5netcdf.File(path, "w") as file:
        file.attrs["platform"] = "MTI1"
        file.dimensions = {"index": INDICES}
        steps = np.arange(INDICES)
        for name, values in {
            "index": (FIRST_INDEX + steps).astype(np.uint16),
            "time": (start - EPOCH).total_seconds() + steps,
            "data/swath_direction": 0 * steps,
            "data/swath_number": 0 * steps + number,
            "state/celestial/earth_sun_distance": 0 * steps + SUN_DISTANCE * 149597870.7,
            "state/celestial/sun_satellite_distance": 0 * steps + SUN_DISTANCE * 149597870.7,
            "state/celestial/subsolar_latitude": 0.0 * steps,
            "state/celestial/subsolar_longitude": 0.0 * steps,
            "state/platform/platform_altitude": 0 * steps + 35786400.0,
            "state/platform/subsatellite_latitude": 0.0 * steps,
            "state/platform/subsatellite_longitude": 0.0 * steps,
        }.items():
            file.create_variable(name, ("index",), data=values)
        file.create_variable("data/mtg_geos_projection", (), "i4").attrs.update(
            sweep_angle_axis="y",
            perspective_point_height=35786400.0,
            semi_major_axis=6378137.0,
            inverse_flattening=298.257223563,
            longitude_of_projection_origin=0.0,
        )
        packing = hdf5plugin.FciDecomp() if jpeg else {"compression": "gzip", "compression_opts": 1}
        for name in CHANNELS[kind].split():
            if every_channel or name in ROLES:
                group = file.create_group(f"data/{name}{'_hr' * (kind == 'HRFI')}/measured")
                _write_channel(group, imagery, number, name, quality.get(name), packing)
    return path


def _write_channel(group, imagery, number, name, quality, packing):
    finer = 2 if name.startswith(("vis", "nir")) else 1
    size = imagery.grid.size * finer
    rows = np.arange(ENDS[size][number - 1], ENDS[size][number]) + 1
    group.dimensions = {"y": len(rows), "x": size}
    step = 2.79435763233999e-5 * 11136 / size
    for axis, values, sign in (("x", np.arange(1, size + 1), -1), ("y", rows, 1)):
        group.create_variable(axis, (axis,), data=values.astype(np.int16)).attrs.update(
            scale_factor=sign * step, add_offset=-sign * step * (size + 1) / 2
        )
    wavenumber, a, b = BANDS.get(name, (np.nan,) * 3)
    for key, value in {
        "start_position_row": np.uint16(rows[0]),
        "end_position_row": np.uint16(rows[-1]),
        "radiance_to_bt_conversion_coefficient_wavenumber": np.float32(wavenumber),
        "radiance_to_bt_conversion_coefficient_a": np.float32(a),
        "radiance_to_bt_conversion_coefficient_b": np.float32(b),
        "radiance_to_bt_conversion_constant_c1": np.float32(C1),
        "radiance_to_bt_conversion_constant_c2": np.float32(C2),
        "radiance_unit_conversion_coefficient": np.float32(1),
        "channel_effective_solar_irradiance": np.float32(IRRADIANCES.get(name, np.nan)),
    }.items():
        group.create_variable(key, (), data=value)

    def image(key, dtype, fill):
        options = {"chunks": (len(rows), size), "fillvalue": fill, **packing}
        return group.create_variable(key, ("y", "x"), dtype, **options)

    radiance, index_map = (image(key, "u2", FILL) for key in ("effective_radiance", "index_map"))
    flags = image("pixel_quality", "u1", None)
    gain, warm = GAINS.get(name, 1), WARM if name == "ir_38" else (0, 0)
    radiance.attrs.update(
        long_name="Effective radiance",
        units="mW.m-2.sr-1.(cm-1)-1",
        ancillary_variables="pixel_quality",
        valid_range=np.array([0, 8191 if name == "ir_38" else 4095], np.uint16),
        scale_factor=np.float32(gain),
        add_offset=np.float32(-SPACE_COUNT * gain),
        warm_scale_factor=np.float32(warm[0]),
        warm_add_offset=np.float32(warm[1]),
    )
    if name not in ROLES:
        return

    window = imagery.window
    lines = (size - rows) // finer + 1 - window.first_line
    inside = (lines >= 0) & (lines < window.lines)

    def placed(values, fill, dtype):
        whole = np.full((len(rows), size), fill, dtype)
        columns = slice((window.first_column - 1) * finer, window.last_column * finer)
        whole[inside, columns] = values.repeat(finer, axis=1)
        return whole

    counts = _counts(name, getattr(imagery, ROLES[name])[lines[inside]])
    radiance[...] = counts = placed(counts, FILL, np.uint16)
    flags[...] = np.uint8(0) if quality is None else placed(quality[lines[inside]], 0, np.uint8)
    along = (FIRST_INDEX + np.arange(size) * INDICES // size).astype(np.uint16)
    index_map[...] = np.where(counts == FILL, np.uint16(FILL), along)


def _counts(name, values):
    if name in BANDS:
        wavenumber, a, b = BANDS[name]
        radiance = C1 * wavenumber**3 / np.expm1(C2 * wavenumber / (a * values + b))
    else:
        radiance = values * IRRADIANCES[name] / np.pi / SUN_DISTANCE**2
    counts = np.rint(radiance / GAINS[name] + SPACE_COUNT)
    if name == "ir_38":
        warm = np.rint((radiance - WARM[1]) / WARM[0]).clip(4096, 8191)
        counts = np.where(counts > 4095, warm, counts)
    else:
        counts = counts.clip(0, 4095)
    return np.where(np.isnan(values), FILL, counts).astype(np.uint16)

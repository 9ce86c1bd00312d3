"""Writes small SEVIRI Level 1.5 files in the real formats, which satpy reads as they are.

    scan = Scan.uniform(datetime(2020, 9, 6, 0, 15, tzinfo=UTC)).with_fire(*FIRE_PIXELS[0])
    write_hrit(folder, scan)

A scan's planned coverage is its own window unless told, so a small slot counts as complete.
"""

import bz2
import struct
import zipfile
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

import netCDF4
import numpy as np
from satpy.readers.seviri_l1b_native_hdr import (
    get_native_header,
    hrit_epilogue,
    hrit_prologue,
    native_trailer,
)

from lsafire.imagers.seviri import SENSORS
from lsafire.model.grid import Window

NUMBERS = {"VIS006": 1, "VIS008": 2, "IR_039": 4, "WV_062": 5, "IR_108": 9, "IR_120": 10}
FIVE = ("VIS006", "VIS008", "IR_039", "IR_108", "IR_120")
# By channel number, as in a Meteosat-11 prologue. Space is count 51.
GAINS = {1: 0.0212409, 2: 0.0279208, 4: 0.00365867, 5: 0.00831811, 9: 0.20503568, 10: 0.22231115}
# Savanna in Angola, near 12.5 S 18 E, across the border of segments 3 and 4.
ANGOLA = Window(2289, 2461, 64, 64)
FIRE_PIXELS = [(2305, 2480), (2335, 2505), (2310, 2508), (2338, 2478)]


@dataclass(frozen=True)
class Scan:
    """Counts by channel name, north-west first."""

    time: datetime
    window: Window
    counts: dict
    satellite: int = 11
    longitude: float = 0.0
    rapid: bool = False
    earth_model: int = 2  # 1 before December 2017
    radiance_type: int = 2
    planned: Window | None = None
    unusable_lines: tuple = ()
    marks: tuple = (3, 4, 4)  # of those lines: validity, radiometric and geometric quality
    quality: str = "OK"  # of the whole image

    @classmethod
    def uniform(cls, time, window=ANGOLA, **details):
        """Clear, dark land at 292 K: a night scene."""
        values = {"VIS006": 0.0, "VIS008": 0.0, "IR_039": 291.5, "IR_108": 292.0, "IR_120": 291.0}
        arrays = {name: np.full(window.shape, value) for name, value in values.items()}
        return cls.of_values(time, window, arrays, **details)

    @classmethod
    def of_values(cls, time, window, values, **details):
        """From reflectances and temperatures by channel name."""
        satellite = details.get("satellite", 11)
        counts = {name: _counts(name, array, satellite) for name, array in values.items()}
        return cls(time, window, counts, **details)

    @classmethod
    def of_imagery(cls, imagery, **details):
        names = ("reflectance_06", "reflectance_08", "bt_mir", "bt_tir", "bt_120")
        values = {channel: getattr(imagery, n) for channel, n in zip(FIVE, names, strict=True)}
        return cls.of_values(imagery.slot.time, imagery.window, values, **details)

    def with_fire(self, line, column, bt_mir=325.0):
        """One hot pixel, by its place on the full disk."""
        counts = self.counts["IR_039"].copy()
        where = line - self.window.first_line, column - self.window.first_column
        counts[where] = _counts("IR_039", np.array(bt_mir), self.satellite)
        return replace(self, counts=self.counts | {"IR_039": counts})

    @property
    def start(self):
        return self.time + timedelta(seconds=11)

    @property
    def end(self):
        return self.start + timedelta(minutes=5 if self.rapid else 15)

    def line_time(self, line):
        first = 1392 if self.rapid else 3712
        return self.start + timedelta(seconds=7 + 0.2 * (first - line))


def write_hrit(folder, scan, *, compress=False, service=None):
    """The prologue, the epilogue, and each segment of each channel. Returns the paths."""
    folder.mkdir(parents=True, exist_ok=True)
    if service is None:
        service = "RSS" if scan.rapid else "IODC" if scan.longitude > 20 else ""
    platform = f"MSG{scan.satellite - 7}"
    paths = []

    def write(channel, segment, file_type, records, data):
        name = f"H-000-{platform}__-{platform}_{service:_<7}-{channel:_<9}-{segment:_<9}"
        name += f"-{scan.time:%Y%m%d%H%M}-__"
        records = sorted([*records, (4, name.encode())])
        body = b"".join(struct.pack(">BH", kind, len(text) + 3) + text for kind, text in records)
        content = struct.pack(">BHBIQ", 0, 16, file_type, 16 + len(body), len(data) * 8)
        content += body + data
        paths.append(folder / (name + ".bz2" * compress))
        paths[-1].write_bytes(bz2.compress(content) if compress else content)

    prologue, epilogue = np.zeros(1, hrit_prologue), np.zeros(1, hrit_epilogue)
    _fill_header(prologue[0], scan)
    _fill_trailer(epilogue[0], scan)
    write("", "PRO", 128, [], prologue.tobytes())
    write("", "EPI", 129, [], epilogue.tobytes())
    south, north, east, _ = _edges(scan.window)
    for segment in range((south - 1) // 464 + 1, (north - 1) // 464 + 2):
        numbers = range(max(south, segment * 464 - 463), min(north, segment * 464) + 1)
        quality = b"".join(struct.pack(">i", n) + _line_state(scan, 3713 - n) for n in numbers)
        projection = f"GEOS({scan.longitude:+06.1f})".ljust(32).encode()
        navigation = struct.pack(">4i", -13642337, -13642337, 1857 - east, 1857 - numbers[0])
        for channel, counts in scan.counts.items():
            identity = (313 + scan.satellite, NUMBERS[channel], segment, 1, 8, 0)
            records = [
                (1, struct.pack(">BHHB", 10, scan.window.columns, len(numbers), 0)),
                (2, projection + navigation),
                (128, struct.pack(">hbHHHb", *identity)),
                (129, quality),
            ]
            part = counts[::-1, ::-1][numbers[0] - south : numbers[-1] - south + 1]
            write(channel, f"{segment:06}", 0, records, _ten_bits(part))
    return paths


def write_native(folder, scan, *, zipped=False, hrv=False, text_header=True):
    folder.mkdir(parents=True, exist_ok=True)
    header, trailer = np.zeros(1, get_native_header(text_header)), np.zeros(1, native_trailer)
    header[0]["GP_PK_SH1"]["SpacecraftId"] = 313 + scan.satellite
    _fill_header(header[0]["15_DATA_HEADER"], scan)
    _fill_trailer(trailer[0]["15TRAILER"], scan)
    channels = sorted(scan.counts, key=NUMBERS.get)
    padded = -(-scan.window.columns // 4) * 4
    if text_header:
        bands = [NUMBERS[channel] for channel in channels] + [12] * hrv
        order = dict(
            zip(
                [f"{side}SelectedRectangle" for side in ("SouthLine", "NorthLine")]
                + [f"{side}SelectedRectangle" for side in ("EastColumn", "WestColumn")],
                _edges(scan.window),
                strict=True,
            ),
            SelectedBandIDs="".join("X" if n in bands else "-" for n in range(1, 13)),
            NumberLinesVISIR=scan.window.lines,
            NumberColumnsVISIR=padded,
            NumberLinesHRV=3 * scan.window.lines,
            NumberColumnsHRV=3 * padded,
        )
        for part, texts in (
            ("MAIN", {"FormatName": "NATIVE", "QQOV": scan.quality}),
            ("SECONDARY", order),
        ):
            for key, value in texts.items():
                header[0][f"15_{part}_PRODUCT_HEADER"][key] = f"{key:28}: ", f"{value!s:49}\n"
    hrv_columns = 5568 if padded == 3712 else 3 * padded
    lines = []
    for row in reversed(range(scan.window.lines)):
        line = scan.window.first_line + row
        lead = bytes(51) + struct.pack(">IB", 3713 - line, 0) + _line_state(scan, line)
        for channel in channels:
            counts = np.pad(scan.counts[channel][row, ::-1], (0, padded - scan.window.columns))
            lines.append(lead + _ten_bits(counts))
        lines += [lead + b"\xff" * (hrv_columns * 5 // 4)] * 3 * hrv
    content = header.tobytes() + b"".join(lines) + trailer.tobytes()
    name = f"MSG{scan.satellite - 7}-SEVI-MSG15-0100-NA-{scan.end:%Y%m%d%H%M%S}.000000000Z-NA"
    path = folder / (name + (".zip" if zipped else ".nat"))
    if zipped:
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("EOPMetadata.xml", "<metadata/>")
            archive.writestr(name + ".nat", content)
            archive.writestr("manifest.xml", "<manifest/>")
    else:
        path.write_bytes(content)
    return path


def write_netcdf(folder, scan):
    folder.mkdir(parents=True, exist_ok=True)
    name = f"W_XX-EUMETSAT-Darmstadt,VIS+IR+HRV+IMAGERY,MSG{scan.satellite - 7}+SEVIRI_C_EUMG"
    path = folder / f"{name}_{scan.start:%Y%m%d%H%M%S}.nc"
    edges = ("south_most_line", "north_most_line", "east_most_pixel", "west_most_pixel")
    attributes = dict(
        zip(edges, _edges(scan.window), strict=True),
        satellite_id=313 + scan.satellite,
        equatorial_radius=6378.169,
        north_polar_radius=6356.5838,
        south_polar_radius=6356.5838,
        longitude_of_SSP=scan.longitude,
        nominal_longitude=scan.longitude,
        vis_ir_grid_origin="0x02",
        vis_ir_column_dir_grid_step=3.0004032,
        vis_ir_line_dir_grid_step=3.0004032,
        type_of_earth_model=f"0x0{scan.earth_model}",
        nominal_image_scanning="FT"[not scan.rapid],
        reduced_scanning="FT"[scan.rapid],
    )
    for key, time in (
        ("true_repeat_cycle_start", scan.start),
        ("planned_repeat_cycle_end", scan.end),
    ):
        attributes[f"{key}_day"], attributes[f"{key}_mi_sec"] = _day_time(time)
    lines = range(scan.window.last_line, scan.window.first_line - 1, -1)
    states = np.array([struct.unpack(">HI3B", _line_state(scan, line)) for line in lines])
    state_names = [f"l10_line_mean_acquisition_{unit}" for unit in ("time_day", "msec")]
    state_names += ["line_validity", "line_radiometric_quality", "line_geometric_quality"]
    rows, columns, bands = "num_rows_vis_ir", "num_columns_vis_ir", "channels_vis_ir_dim"
    sizes = {
        rows: len(lines),
        columns: scan.window.columns,
        bands: 11,
        "all": 12,
        "orbits": 2,
        "terms": 8,
    }
    with netCDF4.Dataset(path, "w") as dataset:
        dataset.setncatts(attributes)
        for dimension, size in sizes.items():
            dataset.createDimension(dimension, size)
        dataset.createVariable("planned_chan_processing", "i1", "all")[:] = scan.radiance_type
        for key, values in zip(state_names, states.T, strict=True):
            variable = dataset.createVariable(f"channel_data_visir_data_{key}", "i4", (rows, bands))
            variable[:] = values[:, None]
        for key in ("start_time_day", "start_time_msec", "end_time_day", "end_time_msec"):
            dataset.createVariable(f"orbit_polynomial_{key}", "i4", "orbits")[:] = 1
        for axis in "xyz":
            dataset.createVariable(f"orbit_polynomial_{axis}", "f8", ("orbits", "terms"))[:] = 0
        for channel, counts in scan.counts.items():
            gain = GAINS[NUMBERS[channel]]
            variable = dataset.createVariable(f"ch{NUMBERS[channel]}", "i2", (rows, columns))
            variable[:] = counts[::-1]
            variable.setncatts({"scale_factor": gain, "add_offset": -51 * gain})
            variable.setncatts({"comment": "", "long_name": "", "valid_min": 0, "valid_max": 1023})
    return path


def _counts(channel, values, satellite):
    sensor = SENSORS[f"Meteosat-{satellite}"]
    if channel.startswith("VIS"):
        irradiance = sensor.irradiance_06 if channel == "VIS006" else sensor.irradiance_08
        radiance = values * irradiance / np.pi
    else:
        band = {"IR_039": sensor.mir, "IR_108": sensor.tir, "IR_120": sensor.split_window}[channel]
        with np.errstate(divide="ignore", over="ignore"):  # a few K stand for no radiance
            radiance = band.radiance(values)
    counts = np.clip(np.rint(radiance / GAINS[NUMBERS[channel]]) + 51, 1, 1023)
    return np.nan_to_num(counts).astype(np.uint16)


def _edges(window):
    """South, north, east and west, counted from the south-east."""
    sides = window.last_line, window.first_line, window.last_column, window.first_column
    return tuple(3713 - side for side in sides)


def _day_time(time):
    elapsed = time - datetime(1958, 1, 1, tzinfo=UTC)
    return elapsed.days, elapsed.seconds * 1000 + elapsed.microseconds // 1000


def _line_state(scan, line):
    flags = scan.marks if line in scan.unusable_lines else (1, 1, 0)
    return struct.pack(">HI3B", *_day_time(scan.line_time(line)), *flags)


def _ten_bits(counts):
    words = np.ascontiguousarray(counts, ">u2").reshape(-1, 1).view(np.uint8)
    return np.packbits(np.unpackbits(words, axis=1)[:, 6:]).tobytes()


def _fill_header(header, scan):
    header["SatelliteStatus"]["SatelliteDefinition"] = 313 + scan.satellite, scan.longitude, 1
    times = header["ImageAcquisition"]["PlannedAcquisitionTime"]
    times["TrueRepeatCycleStart"] = (*_day_time(scan.start), 0, 0)
    times["PlannedRepeatCycleEnd"] = (*_day_time(scan.end), 0, 0)
    image = header["ImageDescription"]
    image["ProjectionDescription"] = 1, scan.longitude
    image["ReferenceGridVIS_IR"] = 3712, 3712, 3.0004032, 3.0004032, 2
    image["PlannedCoverageVIS_IR"] = _edges(scan.planned or scan.window)
    image["Level15ImageProduction"] = 1, 0, [scan.radiance_type] * 12
    for number, gain in GAINS.items():
        header["RadiometricProcessing"]["Level15ImageCalibration"][number - 1] = gain, -51 * gain
    header["GeometricProcessing"]["EarthModel"] = scan.earth_model, 6378.169, 6356.5838, 6356.5838


def _fill_trailer(trailer, scan):
    summary = not scan.rapid, scan.rapid, _day_time(scan.start), _day_time(scan.end)
    trailer["ImageProductionStats"]["ActualScanningSummary"] = summary


def read_slot(files):
    """A slot's imagery, and the damaged files that were left out of it."""
    loaded = files.read()
    return loaded.calibrate(), loaded.damaged

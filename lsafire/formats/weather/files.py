"""Tells weather files by their content, and unpacks the Climate Data Store's ZIP files."""

import shutil
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from lsafire.errors import InputError
from lsafire.formats.compression import BZIP2, FETCH_AGAIN, GZIP, UNPACKING_ERRORS, ZIP, InputFile
from lsafire.formats.identify import refuse_workbook, unknown_file_error
from lsafire.formats.weather.fields import Field
from lsafire.formats.weather.netcdf import close_netcdf, scan_netcdf

LARGEST_BYTES = 20 * 10**9
MOST_MEMBERS = 1000
GRIB = b"GRIB"
NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """Fields can be read for as long as this is open."""
    with tempfile.TemporaryDirectory(prefix="lsafire-weather-") as folder:
        try:
            yield Path(folder)
        finally:
            close_netcdf()


def is_gridded(path: Path) -> bool:
    return _signature(path) in (GRIB, ZIP, *NETCDF)


def scan(path: Path, scratch: Path) -> list[Field]:
    """The fields of a GRIB, netCDF or ZIP file."""
    try:
        _check_bytes(path, path.stat().st_size)
        if _signature(path) == ZIP:
            return [field for member in _unpack(path, scratch) for field in _scan(*member)]
        return _scan(path, str(path))
    except OSError as error:
        raise InputError(
            path, f"cannot be read ({error.strerror or error})", "Check the file and the free space"
        ) from error


def _scan(path: Path, name: str) -> list[Field]:
    signature = _signature(path)
    if signature == GRIB:
        from lsafire.formats.weather.grib import scan_grib

        return scan_grib(path, name)
    if signature in NETCDF:
        return scan_netcdf(path, name)
    raise not_weather_error(path)


def not_weather_error(path: Path) -> InputError:
    cause = "is not a weather file"
    remedy = (
        "Give GRIB, netCDF, or a table with the headings date, temp, rh, wind and rain;"
        " docs/reference/weather.md has the details"
    )
    if _signature(path).startswith((BZIP2, GZIP)):
        cause, remedy = "is compressed", "Unpack it first"
    return unknown_file_error(InputFile(path), "risk", InputError(path, cause, remedy))


def _unpack(path: Path, scratch: Path) -> list[tuple[Path, str]]:
    """The archive's GRIB and netCDF files, each with its name for messages."""
    folder, unpacked = Path(tempfile.mkdtemp(dir=scratch)), []
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
            if len(members) > MOST_MEMBERS:
                raise InputError(path, f"holds over {MOST_MEMBERS} files", "Unpack it first")
            _check_bytes(path, sum(member.file_size for member in members))
            for number, member in enumerate(members):
                with archive.open(member) as packed:
                    if (signature := packed.read(4)) in (GRIB, *NETCDF):
                        with (folder / str(number)).open("wb") as copy:
                            copy.write(signature)
                            shutil.copyfileobj(packed, copy)
                        unpacked.append((folder / str(number), f"{path}:{member.filename}"))
    except (*UNPACKING_ERRORS, ValueError) as error:
        raise InputError(path, f"cannot be unpacked ({error})", FETCH_AGAIN) from error
    if not unpacked:
        refuse_workbook(source := InputFile(path), source.members())
        empty = source.error("holds no GRIB or netCDF file", "Unpack a station's table first")
        raise unknown_file_error(source, "risk", empty)
    return unpacked


def _check_bytes(path: Path, size: int) -> None:
    if size > LARGEST_BYTES:
        raise InputError(
            path,
            f"holds {size / 1e9:.1f} GB, over the limit of {LARGEST_BYTES / 1e9:.0f} GB",
            "Download a shorter period or a smaller area in each file",
        )


def _signature(path: Path) -> bytes:
    with path.open("rb") as stream:
        return stream.read(4)

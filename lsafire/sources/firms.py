"""NASA FIRMS: open files of the last days for each region, or any day and box with a key."""

import csv
from collections.abc import Iterator
from dataclasses import astuple, dataclass
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from urllib.parse import quote

import shapely

from lsafire.errors import SourceError
from lsafire.model.bounds import Box
from lsafire.sources.accounts import AccountKind
from lsafire.sources.http import AbsentError, Call, Client, Expected, http_time
from lsafire.sources.source import (
    DISK,
    Content,
    DataSource,
    Feed,
    Item,
    Selection,
    on_request,
    slot_start,
    steps_back,
)

HOUR, DAY = timedelta(hours=1), timedelta(days=1)
SETTLED_AFTER = 2 * DAY  # from a day's start; until then, detections may be added to it
SPANS = {"24h": DAY, "48h": 2 * DAY, "7d": 7 * DAY}
REGIONS = {
    "Europe": Box(-26, 34, 35, 82),
    "Northern_and_Central_Africa": Box(-27, -10, 52, 37.5),
    "Southern_Africa": Box(10, -36, 58.5, -4),
    "South_America": Box(-112, -60, -26, 13),
}
LIST = Expected("a list of fires", rb"(?i)[^<\n]*latitude[^\n]*acq_date", 300 * 10**6)
AVAILABILITY = Expected("a table of dates", rb"\W*data_id,")
KEY = AccountKind(
    "https://firms.modaps.eosdis.nasa.gov/api/map_key", "FIRMS_MAP_KEY", fixed_login="MAP_KEY"
)


@dataclass(frozen=True)
class _Instrument:
    folder: str
    prefix: str  # of its open files
    api_name: str

    def items(self, client: Client, selection: Selection) -> Iterator[Item]:
        return (self._days if client.account else self._open_files)(client, selection)

    def _open_files(self, client: Client, selection: Selection) -> Iterator[Item]:
        """Each is renewed in place, so its key holds its version."""
        now = datetime.now(UTC)
        first = selection.start or selection.since or now
        if selection.start and now - first > SPANS["7d"] + HOUR:
            raise SourceError(f"FIRMS's open files hold only the last 7 days. {KEY.remedy}.")
        span = next((name for name, length in SPANS.items() if now - first <= length + HOUR), "7d")
        files, times = [], []
        for region in _regions(selection.box):
            name = f"{self.prefix}_{region}_{span}.csv"
            call = Call(f"/data/active_fire/{self.folder}/csv/{name}")
            try:
                headers = client.head(call)
            except AbsentError:
                files.append((call, name, "absent"))  # its download will say so
                continue
            times.append(http_time(headers.get("Last-Modified", "")) or slot_start(now, HOUR))
            size = headers.get("Content-Length", "")[:20]
            files.append((call, name, f"{times[-1]:%Y%m%d%H%M%S} {size}"))
        if times:
            yield from (_item(client, *each, min(max(times), now)) for each in files)

    def _days(self, client: Client, selection: Selection) -> Iterator[Item]:
        assert client.account
        key, now = quote(client.account.password, safe=""), datetime.now(UTC)
        held = client.read(Call(f"/api/data_availability/csv/{key}/ALL"), AVAILABILITY, _periods)
        area = ",".join(f"{edge:g}" for edge in astuple(selection.box or DISK))
        first = slot_start(selection.start or now - SPANS["7d"], DAY)
        for day in steps_back(slot_start(selection.end, DAY), first, DAY):
            # Standard processing replaces near real time some months later.
            for product in (f"{self.api_name}_SP", f"{self.api_name}_NRT"):
                if product in held and held[product][0] <= day.date() <= held[product][1]:
                    call = Call(f"/api/area/csv/{key}/{product}/{area}/1/{day:%Y-%m-%d}")
                    version = area + f" {now:%Y%m%d%H}" * (now - day < SETTLED_AFTER)
                    time = min(day + DAY - HOUR, slot_start(now, HOUR))
                    yield _item(client, call, f"{product}_{day:%Y-%m-%d}.csv", version, time)
                    break


def _item(client: Client, call: Call, name: str, version: str, time: datetime) -> Item:
    def download(folder: Path) -> list[Path]:
        return [client.download(call, LIST, folder / name)]

    return Item(f"{name} {version}", time, Content.OTHER, download)


def _periods(table: bytes) -> dict[str, tuple[date, date]]:
    return {
        row["data_id"]: (date.fromisoformat(row["min_date"]), date.fromisoformat(row["max_date"]))
        for row in csv.DictReader(table.decode("utf-8-sig").splitlines())
        if row["min_date"] and row["max_date"]
    }


def _regions(box: Box | None) -> list[str]:
    """FIRMS's regions that cover the box. With no box, those that Meteosat sees best."""
    if box is None:
        return list(REGIONS)
    wanted = shapely.box(*astuple(box))
    regions = {name: shapely.box(*astuple(each)) for name, each in REGIONS.items()}
    if not shapely.union_all(list(regions.values())).covers(wanted):
        return ["Global"]
    whole = [name for name, each in regions.items() if each.covers(wanted)]
    return whole[:1] or [name for name, each in regions.items() if each.intersects(wanted)]


SOURCE = DataSource(
    name="firms",
    title="VIIRS and MODIS fires (NASA FIRMS)",
    url="https://firms.modaps.eosdis.nasa.gov",
    credit="Data from NASA's FIRMS, part of its ESDIS project. They are open; please cite FIRMS.",
    feeds=(
        Feed("noaa-20", _Instrument("noaa-20-viirs-c2", "J1_VIIRS_C2", "VIIRS_NOAA20").items),
        Feed("noaa-21", _Instrument("noaa-21-viirs-c2", "J2_VIIRS_C2", "VIIRS_NOAA21").items),
        Feed("modis", _Instrument("modis-c6.1", "MODIS_C6_1", "MODIS").items),
        # It has ended, but its archive goes back to 2012.
        Feed(
            "suomi-npp",
            _Instrument("suomi-npp-viirs-c2", "SUOMI_VIIRS_C2", "VIIRS_SNPP").items,
            on_request,
        ),
    ),
    account=KEY,
    interval=timedelta(minutes=15),
    history=DAY,
    late_after=timedelta(hours=6),
)

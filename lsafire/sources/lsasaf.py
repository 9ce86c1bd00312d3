"""The LSA SAF's data server: a folder for each product and day. Only files need the account."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from urllib.parse import unquote

from lsafire.imagers import SERVICES
from lsafire.model.slot import Slot, Source
from lsafire.sources.accounts import AccountKind
from lsafire.sources.http import AbsentError, Call, Client, Expected
from lsafire.sources.source import Content, DataSource, Feed, Item, Selection, on_request

DAY = timedelta(days=1)
LISTING = Expected("a folder's listing", rb"\W*<", 20 * 10**6)
# HDF5, netCDF, bzip2, gzip, or a table's header.
FILE = Expected("a product", rb'\x89HDF|CDF|BZh|\x1f\x8b|\W{0,4}\w+"?,"?\w+"?,', 300 * 10**6)
LINK = re.compile(r"""href\s*=\s*["']([^"'?#]+)["']""", re.IGNORECASE)


@dataclass(frozen=True)
class _Product:
    folder: str
    pattern: str  # a regular expression for its files' names, up to the time
    content: Content = Content.OTHER
    service: str = ""
    ending: str = r"(\.bz2)?"

    def items(self, client: Client, selection: Selection) -> Iterator[Item]:
        root = f"/PRODUCTS/{self.folder}/"
        pattern = re.compile(rf"[\w.-]*{self.pattern}[\w.-]*_(?P<time>\d{{12}}){self.ending}")
        for day in _days(client, root, selection):
            folder, files = f"{root}{day:%Y/%m/%d}/", []
            with suppress(AbsentError):
                files = [
                    each for name in _names(client, folder) if (each := pattern.fullmatch(name))
                ]
            for file in sorted(files, key=lambda each: (each["time"], each[0]), reverse=True):
                with suppress(ValueError):
                    time = datetime.strptime(file["time"], "%Y%m%d%H%M").replace(tzinfo=UTC)
                    if selection.holds(time):
                        yield self._item(client, folder, file[0], time)

    def _item(self, client: Client, folder: str, name: str, time: datetime) -> Item:
        call = Call(folder + name, authorization=client.basic)
        return Item(
            name,
            time,
            self.content,
            lambda target: [client.download(call, FILE, target / name)],
            Slot(time, Source.LSASAF, SERVICES[self.service]) if self.service else None,
            try_account=lambda: client.head(call),
        )


def _days(client: Client, root: str, selection: Selection) -> Iterator[date]:
    """Newest first. Where today and yesterday are not enough, the folders say which exist."""
    last = selection.end.date()
    first = selection.start.date() if selection.start else last - DAY
    yield from (last - number * DAY for number in range((last - first).days + 1))
    if selection.start is None:
        yield from (day for day in _walk(client, root, (), first) if day < first)


def _walk(client: Client, folder: str, parts: tuple[int, ...], last: date) -> Iterator[date]:
    """The days up to `last` that have a folder (year/month/day), newest first."""
    if len(parts) == 3:
        with suppress(ValueError):
            yield date(*parts)
        return
    for name in sorted(filter(re.compile(r"\d{2,4}").fullmatch, _names(client, folder)))[::-1]:
        if (*parts, int(name)) <= (last.year, last.month, last.day):
            yield from _walk(client, f"{folder}{name}/", (*parts, int(name)), last)


def _names(client: Client, folder: str) -> set[str]:
    def parse(page: bytes) -> set[str]:
        text = page.decode(errors="replace")
        paths = [unquote(link).rstrip("/") for link in LINK.findall(text)]
        places = [path.rpartition("/") for path in paths]
        names = {name for at, _, name in places if at in ("", ".") or f"{at}/".endswith(folder)}
        # A login page, or one that was cut, must not pass for a folder with no new files.
        is_listing = any(map(re.compile(r"\d\d").search, names)) or ".." in names
        is_listing |= bool(re.search(r"(?i)index of|h5ai|directory listing", text))
        if not is_listing or ("<html" in text.lower() and "</html>" not in text.lower()):
            raise ValueError
        return names

    # Listings are said to be open, but one user reports 401 without the account.
    return client.read(Call(folder, authorization=client.basic), LISTING, parse)


_MSG, _IODC, _MTG = "MSG/FRP-PIXEL/HDF5", "MSG-IODC/FRP-PIXEL/HDF5", "MTG/MTFRPPixel/NATIVE"

SOURCE = DataSource(
    name="lsasaf",
    title="Official fire products (LSA SAF)",
    url="https://datalsasaf.lsasvcs.ipma.pt",
    credit="Data from the EUMETSAT LSA SAF, under CC BY 4.0.",
    feeds=(
        Feed("mtg", _Product(_MTG, "ListProduct", Content.LIST, "mtg", r"\.csv(\.gz)?").items),
        Feed("0deg", _Product(_MSG, "ListProduct", Content.LIST, "0deg").items),
        Feed("iodc", _Product(_IODC, "ListProduct", Content.LIST, "iodc").items, on_request),
        Feed("mtg-quality", _Product(_MTG, "MTFRPPIXEL", Content.FLAGS, "mtg", r"\.nc").items),
        Feed("0deg-quality", _Product(_MSG, "QualityProduct", Content.FLAGS, "0deg").items),
        Feed(
            "iodc-quality",
            _Product(_IODC, "QualityProduct", Content.FLAGS, "iodc").items,
            on_request,
        ),
        Feed("grid", _Product("MSG/FRP-GRID/HDF5", "FRP-GRID").items, on_request),
        Feed("risk-v2", _Product("MSG/FRMv2/HDF5", "FRM").items, is_daily=True),
        Feed("risk-v3", _Product("MSG/FRMv3/NETCDF", "FRM", ending=r"\.nc").items, is_daily=True),
    ),
    account=AccountKind(
        "https://mokey.lsasvcs.ipma.pt/auth/signup", "LSASAF_PASSWORD", "LSASAF_USERNAME"
    ),
    needs_account=True,
    interval=timedelta(minutes=1),
    history=DAY,
    late_after=timedelta(hours=2),
)

"""A stand-in for each of the five sources."""

import hashlib
import json
import re
import secrets
from datetime import UTC, date, datetime, timedelta
from email.utils import format_datetime
from urllib.parse import quote

import eccodes

from tests.support.stand_ins.server import NOT_FOUND, Answer, StandIn, file_answer

ACCOUNTS = {
    "LSASAF_USERNAME": "ana",
    "LSASAF_PASSWORD": "sênha secreta/1",
    "EUMETSAT_CONSUMER_KEY": "consumer-key",
    "EUMETSAT_CONSUMER_SECRET": "consumer-secret",
}
MAP_KEY = "0123456789abcdef0123456789abcdef"


def as_json(content, **more):
    return Answer(
        json.dumps(content).encode(), headers={"Content-Type": "application/json"}, **more
    )


class EumetView(StandIn):
    """GeoServer. It gives the oldest first, and at most `most` features whatever was asked."""

    name, root = "eumetview", "/geoserver/ows"
    EXCEPTION = (
        b'<?xml version="1.0" encoding="UTF-8"?><ows:ExceptionReport version="2.0.0">'
        b'<ows:Exception exceptionCode="NoApplicableCode"><ows:ExceptionText>'
        b"java.lang.NullPointerException</ows:ExceptionText></ows:Exception></ows:ExceptionReport>"
    )

    def __init__(self):
        super().__init__()
        self.slots, self.most, self.counts = {}, 10**6, True

    def add(self, time, fires):
        """Each fire is the properties that differ from the usual ones; it needs Lon and Lat."""
        usual = {"FRP": 8.87, "FRPerr": 2.94, "Confidence": 88, "BT_mir_k": 317.91}
        usual |= {"BT_tir_k": 305.62, "SZA": 78.37, "VZA": 34.52}
        times = {
            "Datetime": f"{time + timedelta(seconds=463):%Y-%m-%d %H:%M:%S}",
            "time": f"{time:%Y-%m-%dT%H:%M:%SZ}",
        }
        features = [
            {
                "type": "Feature",
                "id": f"MTG_FD_L2P_FRP_{time:%y%m%d%H%M}_lod0.{number}",
                "geometry": {"type": "Point", "coordinates": [fire["Lon"], fire["Lat"]]},
                "geometry_name": "geom",
                "properties": usual | fire | times,
            }
            for number, fire in enumerate(fires, 1)
        ]
        self.slots = self.slots | {time: features}

    def answer(self, request):
        query = {name.lower(): value for name, value in request.query.items()}
        wanted = {"service": "WFS", "request": "GetFeature", "typenames": "mtg_fd:frp"}
        if request.path != self.root:
            return NOT_FOUND
        if not wanted.items() <= query.items() or "sortby" in query:
            return Answer(self.EXCEPTION, 400)
        where = query["cql_filter"]
        first, last = map(datetime.fromisoformat, re.search(r"DURING (\S+)/(\S+)", where).groups())
        found = [f for time in sorted(self.slots) if first < time < last for f in self.slots[time]]
        for name, low, high in re.findall(r"(Lat|Lon) BETWEEN (\S+) AND (\S+)", where):
            found = [f for f in found if float(low) <= f["properties"][name] <= float(high)]
        given = found[: min(int(query.get("count", self.most)), self.most)]
        matched = len(found) if self.counts else "unknown"
        counts = {"totalFeatures": matched, "numberMatched": matched, "numberReturned": len(given)}
        content = {"type": "FeatureCollection", "features": given} | counts
        return as_json(content, is_data=query.get("count") != "1" and 0 < len(given) == len(found))


class LsaSaf(StandIn):
    """h5ai. Listings are open, and files need HTTP Basic."""

    name = "lsasaf"
    FOLDERS = (
        ("MSG-IODC_FRP-PIXEL", "MSG-IODC/FRP-PIXEL/HDF5"),
        ("MSG_FRP-PIXEL", "MSG/FRP-PIXEL/HDF5"),
        ("MTFRPPIXEL", "MTG/MTFRPPixel/NATIVE"),
        ("FRMv3", "MSG/FRMv3/NETCDF"),
        ("FRM-", "MSG/FRMv2/HDF5"),
    )

    def __init__(self):
        super().__init__()
        self.files = {}

    def add(self, *paths):
        for path in paths:
            folder = next(folder for part, folder in self.FOLDERS if part in path.name)
            day = "/".join(re.search(r"_(\d{4})(\d\d)(\d\d)\d{4}", path.name).groups())
            self.files = self.files | {f"/PRODUCTS/{folder}/{day}/{path.name}": path}

    def answer(self, request):
        if request.path in self.files:
            if not request.has_account(ACCOUNTS["LSASAF_USERNAME"], ACCOUNTS["LSASAF_PASSWORD"]):
                return Answer(b"<html>Unauthorized</html>", 401, {"WWW-Authenticate": "Basic"})
            return file_answer(request, self.files[request.path].read_bytes())
        inside = (path.removeprefix(request.path) for path in self.files)
        names = sorted({re.match(r"[^/]+/?", each)[0] for each in inside if each[0] != "/"})
        if not names:
            return NOT_FOUND
        rows = "".join(
            f'<tr><td class="fb-n"><a href="{quote(request.path + name)}">{name}</a></td></tr>'
            for name in names
        )
        page = (
            '<!DOCTYPE html><html class="no-js"><head><title>index · powered by h5ai</title>'
            '<link rel="stylesheet" href="/_h5ai/public/css/styles.css"></head><body>'
            f'<table><tr><td><a href="..">Parent Directory</a></td></tr>{rows}</table>'
            "</body></html>"
        )
        return Answer(page.encode())


class Ecmwf(StandIn):
    """A file for each step, with an index of its fields. Other fields lie between those given."""

    name, root = "ecmwf", "/forecasts"

    def __init__(self):
        super().__init__()
        self.files = {}

    def add(self, path):
        """A GRIB file of any runs and steps."""
        steps = {}
        with path.open("rb") as file:
            while handle := eccodes.codes_grib_new_from_file(file):
                keys = ("dataDate", "dataTime", "endStep", "shortName")
                *step, name = (eccodes.codes_get(handle, key) for key in keys)
                steps.setdefault(tuple(step), {})[name] = eccodes.codes_get_message(handle)
                eccodes.codes_release(handle)
        for (day, time, step), messages in steps.items():
            common = {"domain": "g", "date": str(day), "time": f"{time:04}", "expver": "0001"}
            common |= {"class": "od", "type": "fc", "stream": "oper", "step": str(step)}
            content, index = b"", ""
            for name, message in messages.items():
                for keys, part in (
                    ({"levelist": "2", "levtype": "sol", "param": "sot"}, b"not wanted" * 50),
                    ({"levtype": "sfc", "param": name}, message),
                ):
                    place = {"_offset": len(content), "_length": len(part)}
                    content, index = (
                        content + part,
                        index + json.dumps(common | keys | place) + "\n",
                    )
            stem = f"/{day}/{time // 100:02}z/ifs/0p25/oper/{day}{time:04}00-{step}h-oper-fc"
            self.files |= {f"{stem}.index": index.encode(), f"{stem}.grib2": content}

    def answer(self, request):
        content = self.files.get(request.path.removeprefix(self.root))
        if content is None:
            return NOT_FOUND
        return Answer(content) if request.path.endswith("index") else file_answer(request, content)


class Firms(StandIn):
    name = "firms"
    FOLDERS = (("J1_", "noaa-20-viirs-c2"), ("J2_", "noaa-21-viirs-c2"), ("MODIS", "modis-c6.1"))

    def __init__(self):
        super().__init__()
        self.files, self.archives = {}, {}

    def add(self, name, content, modified=None):
        """An open file, under its name for 24 hours. Those of longer spans have the same rows."""
        folder = next(folder for start, folder in self.FOLDERS if name.startswith(start))
        modified = modified or datetime.now(UTC) - timedelta(minutes=20)
        for span in ("24h", "48h", "7d"):
            path = f"/data/active_fire/{folder}/csv/{name.replace('24h', span)}"
            self.files[path] = content, format_datetime(modified, usegmt=True)

    def add_archive(self, product, first, last, content):
        self.archives[product] = first, last, content.decode().splitlines()

    def answer(self, request):
        if request.path in self.files:
            content, modified = self.files[request.path]
            return file_answer(request, content, **{"Last-Modified": modified})
        if not request.path.startswith("/api/"):
            return NOT_FOUND
        _, _, api, _, key, product, *rest = request.path.split("/")
        if key != MAP_KEY:
            return Answer(f"Invalid MAP_KEY. Invalid API call {request.path}".encode(), 400)
        if api == "data_availability":
            rows = (f"\n{name},{first},{last}" for name, (first, last, _) in self.archives.items())
            return Answer(f"data_id,min_date,max_date{''.join(rows)}".encode())
        west, south, east, north = map(float, rest[0].split(","))
        if not 1 <= int(rest[1]) <= 5:
            return Answer(b"Invalid day range. Expects [1..5].", 400)
        days = [str(date.fromisoformat(rest[2]) + timedelta(n)) for n in range(int(rest[1]))]
        header, *rows = self.archives[product][2]
        chosen = [
            row
            for row, cells in ((row, row.split(",")) for row in rows)
            if south <= float(cells[0]) <= north and west <= float(cells[1]) <= east
            if cells[5] in days
        ]
        return Answer("\n".join([header, *chosen]).encode(), is_data=True)


class DataStore(StandIn):
    name = "eumetsat"
    OPTIONS = (
        '<OpenSearchDescription><Url type="application/json"><Parameter name="dtstart"/>'
        '<Parameter name="dtend"/><Parameter name="sort"/><Parameter name="set"/></Url>'
        "</OpenSearchDescription>"
    )

    def __init__(self):
        super().__init__()
        self.products, self.tokens = {}, set()

    def add(self, collection, start, end, archive, entries=()):
        """`archive` is the product's ZIP file, and `entries` are the files in it."""
        collection, name = f"EO:EUM:DAT:{collection}", archive.stem
        titles = ["EOPMetadata.xml", "manifest.xml", *(each.name for each in entries)]
        link = f"{self.url}/data/download/1.0.0/collections/{quote(collection)}/products/{name}"
        properties = {
            "type": "Properties",
            "identifier": name,
            "parentIdentifier": collection,
            "title": name,
            "date": f"{start:%Y-%m-%dT%H:%M:%S}.316Z/{end:%Y-%m-%dT%H:%M:%S}Z",
            "updated": f"{end:%Y-%m-%dT%H:%M:%S}.035Z",
            "productInformation": {"size": archive.stat().st_size // 1024},
            "extraInformation": {"md5": hashlib.md5(archive.read_bytes()).hexdigest()},
            "links": {
                "type": "Links",
                "data": [{"type": "Link", "href": link, "mediaType": "application/zip"}],
                "sip-entries": [{"href": f"{link}/entry?name={t}", "title": t} for t in titles],
            },
        }
        feature = {"type": "Feature", "id": name, "geometry": {}, "properties": properties}
        files = {None: archive} | {each.name: each for each in entries}
        self.products[collection, name] = start, end, feature, files

    def answer(self, request):
        if (request.method, request.path) == ("POST", "/token"):
            return self._token(request)
        if request.path == "/data/search-products/1.0.0/osdd":
            return Answer(self.OPTIONS.encode())
        if request.path == "/data/search-products/1.0.0/os" and request.query["format"] == "json":
            return self._search(request.query)
        pattern = r"/data/download/1.0.0/collections/([^/]+)/products/([^/]+)(?:/entry)?"
        found = re.fullmatch(pattern, request.path)
        if not found or found.groups() not in self.products:
            return NOT_FOUND
        if (request.headers["Authorization"] or "").removeprefix("Bearer ") not in self.tokens:
            return Answer(b"<ams:fault><ams:message>Invalid Credentials</ams:message>", 401)
        file = self.products[found.groups()][3][request.query.get("name")]
        disposition = {"Content-Disposition": f'attachment; filename="{file.name}"'}
        return file_answer(request, file.read_bytes(), **disposition)

    def _token(self, request):
        account = (ACCOUNTS[f"EUMETSAT_CONSUMER_{part}"] for part in ("KEY", "SECRET"))
        if not request.has_account(*account) or b"client_credentials" not in request.body:
            return as_json({"error": "invalid_client"}, status=401)
        self.tokens.add(token := secrets.token_hex())
        return as_json({"access_token": token, "token_type": "Bearer", "expires_in": 3600})

    def _search(self, query):
        """It finds the products whose scans overlap the period."""
        first, last = (
            datetime.fromisoformat(query.get(name, default)).replace(tzinfo=UTC)
            for name, default in (("dtstart", "1970-01-01"), ("dtend", "2100-01-01"))
        )
        found = [
            feature
            for (collection, _), (start, end, feature, _) in self.products.items()
            if collection == query["pi"] and start <= last and end >= first
        ]
        found.sort(
            key=lambda f: f["properties"]["date"], reverse=query.get("sort") != "start,time,1"
        )
        page = found[int(query["si"]) :][: int(query["c"])]
        return as_json({"type": "FeatureCollection", "totalResults": len(found), "features": page})

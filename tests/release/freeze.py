"""Freezes a release: made-up input files, the database that they give, and the server's answers.

    git worktree add ../release b1f28c6
    python tests/release/freeze.py ../release tests/release/1

Everything is run by the checkout's code, with the file writers of its own tests/support/. For the
next release, name a new folder, mend the imports from the checkout, and add inputs and requests
for what is new. Never make a released folder again.
"""

import csv
import gzip
import io
import json
import os
import re
import signal
import subprocess
import sys
import tarfile
import tempfile
from datetime import datetime
from pathlib import Path
from urllib.error import HTTPError
from urllib.parse import quote
from urllib.request import ProxyHandler, build_opener

# Wording, links and the time of asking are not promised.
NOT_DATA = {"$id", "description", "label", "links", "timeStamp", "title"}
FEATURES = ("slots", "fire-pixels", "frp-pixels", "fire-events", "frp-grid", "reference-fires")
NIGHT = "datetime=2020-07-31T23:00:00Z/2020-08-01T00:59:59Z"
BOX = "bbox=15,-15,20,-10"
REQUESTS = [
    *(f"{name}/{part}?f=json" for name in FEATURES for part in ("queryables", "schema")),
    *(f"{name}/items?f=json&limit=200" for name in FEATURES),
    *(f"{name}/items?f=json&resulttype=hits" for name in FEATURES),
    *(f"{name}/items?f=csv&{BOX}&{NIGHT}" for name in FEATURES),
    *(f"frp-pixels/items?f=csv&source={name}" for name in ("lsasaf", "lsafire", "simulated")),
    *(f"frp-pixels/items?f=csv&service={name}" for name in ("0deg", "iodc", "rss")),
    "frp-pixels/items?f=json&sortby=-frp&crs=EPSG:3857&filter=frp>60 AND country IN ('AGO')",
    "frp-grid/items?f=csv&filter=frp_observed>0",
    "frp-grid/coverage?f=json&bbox=10,-20,30,0&datetime=2020-08-01T00:00:00Z",
    f"frp-series/locations/AGO?f=csv&{NIGHT}",
    f"frp-series/locations/AGO?f=csv&{NIGHT}&step=PT1H&source=lsafire",
    f"frp-series/locations/Reserve?f=csv&{NIGHT}",
    f"frp-series/locations/ESP?f=csv&{NIGHT}&service=rss",
    f"frp-series/cube?f=csv&{BOX}&{NIGHT}&step=PT1H",
    "frp-series/locations/AGO?f=csv&datetime=2016-06-01&step=P1D",
    f"emissions/coverage?f=json&{BOX}&{NIGHT}&step=PT1H&resolution=1",
    "fire-risk/position?f=csv&coords=POINT(-8.15 39.93)",
    "fire-risk/coverage?f=json&bbox=-8.3,39.8,-8,40.1&datetime=2021-07-11",
]
# Two fires, as (line, column), that merge when the pixel between them burns; and one apart.
WEST, BETWEEN, EAST, APART = (2305, 2480), (2305, 2481), (2305, 2482), (2335, 2505)


def ask(address, request):
    """The data in the answer to /collections/`request`, or the status of a refusal."""
    url = f"{address}/collections/{quote(request, safe='/?&=')}"
    try:
        with build_opener(ProxyHandler({})).open(url, timeout=60) as reply:
            text = reply.read().decode("utf-8-sig")
    except HTTPError as refusal:
        with refusal:
            return refusal.code
    if "f=csv" in request:
        return list(csv.DictReader(io.StringIO(text)))
    return json.loads(text, object_hook=lambda o: {k: o[k] for k in o if k not in NOT_DATA})


def command(*arguments):
    return [sys.executable, "-m", "lsafire", *map(str, arguments)]


def lsafire(*arguments):
    subprocess.run(command(*arguments), check=True)


def write_imagery(folder, time, fires, corner=(2289, 2461), **details):
    from lsafire.science.grid import Window
    from tests.support.level15_files import Scan, write_hrit

    scan = Scan.uniform(datetime.fromisoformat(f"{time}Z"), Window(*corner, 64, 64), **details)
    for number, fire in enumerate(fires):
        scan = scan.with_fire(*fire, 318.0 + 4 * number)
    write_hrit(folder, scan)


def fill(database, inputs, scratch):
    """Returns the id of an event that has since merged into another."""
    from lsafire.pipeline.events import follow_fires

    from lsafire.pipeline.storing import store_products
    from tests.support import weather
    from tests.support.firms_files import write_firms
    from tests.support.lsasaf_files import write_list, write_quality
    from tests.support.products import fdm_product, frp_product
    from tests.support.stored import value

    (volcanoes := scratch / "volcanoes.csv").write_text("name,latitude,longitude\nNone,2,31\n")
    lsafire("static", "volcanoes", volcanoes)
    ring = [[17, -13], [18, -13], [18, -12], [17, -12], [17, -13]]
    outline = {"type": "Polygon", "coordinates": [ring]}
    region = {"type": "Feature", "properties": {"name": "Reserve"}, "geometry": outline}
    (regions := scratch / "regions.geojson").write_text(json.dumps(region))
    lsafire("static", "regions", regions)

    imagery, lists, forecasts = (inputs / name for name in ("process", "ingest", "risk"))
    write_imagery(imagery, "2016-06-01T00:00", [WEST], satellite=10, earth_model=1)
    write_imagery(imagery, "2020-07-31T23:15", [WEST, APART])
    write_imagery(imagery, "2020-07-31T23:30", [WEST, EAST])
    write_imagery(imagery, "2020-07-31T23:45", [WEST, EAST, APART])
    indian_ocean = {"corner": (2289, 1200), "satellite": 8, "longitude": 41.5}
    write_imagery(imagery, "2020-07-31T23:45", [(2310, 1230)], **indian_ocean)
    rapid_scan = {"corner": (540, 1440), "satellite": 10, "longitude": 9.5, "rapid": True}
    for time in ("2020-07-31T23:55", "2020-08-01T00:00"):
        write_imagery(imagery, time, [(570, 1470)], **rapid_scan)
    lsafire("process", imagery, "--workers", 1)
    eastern = "grid_line = {} AND grid_column = {}".format(*EAST)
    merged = value(database, f"SELECT DISTINCT event_id FROM lsafire.frp_pixels WHERE {eastern}")

    write_imagery(scratch / "inbox", "2020-08-01T00:00", [WEST, BETWEEN, EAST])
    watch = command("watch", scratch / "inbox", "--segments", "3-4", "--settle", 0.1)
    with subprocess.Popen(watch, stdout=subprocess.PIPE, text=True) as watcher:
        next(line for line in watcher.stdout if "frp-pixel" in line)
        watcher.send_signal(signal.SIGINT)
        watcher.communicate()

    hour = "--time", "2020-08-01T00:00", "--service", "0deg"
    lsafire("export", "frp-grid", *hour, "--out", lists)
    official = {"region": "SAfr", "time": "202007312330"}
    write_list(lists / "list.h5", [WEST, EAST], **official)
    write_quality(lists / "quality.h5", marks={WEST: 1, EAST: 1, APART: 3}, **official)
    fires = [("2020-07-31T23:40", 17.5, -12.5, 45.5), ("2020-08-01T00:10", 18.2, -13.4, 12.0)]
    write_firms(lists / "firms.csv", fires)
    lsafire("ingest", lists, "--workers", 1)

    forecasts.mkdir()
    # Two calendar days, so that half a day is left over at each end.
    hours = weather.hours(weather.RUN - 36 * weather.HOUR, 48)
    weather.write_netcdf(forecasts / "era5.nc", hours, weather.FAIR | {"tp": 0.0})
    weather.write_forecast(forecasts / "forecast.grib")
    lsafire("risk", forecasts)

    for make in (fdm_product, frp_product):
        store_products(database, [make("2020-08-01T00:15", [APART], source="simulated")])
    follow_fires(database)
    # This slot has no fire, and still waits for the tracking of events.
    store_products(database, [frp_product("2020-08-01T00:30", [], source="simulated")])
    return merged


def record(database, merged):
    from tests.support.service import server_of

    with server_of(database) as address:
        answers = {request: ask(address, request) for request in REQUESTS}
        for name in FEATURES:
            last = answers[f"{name}/items?f=json&limit=200"]["features"][-1]
            request = f"{name}/items/{last['id']}?f=json"
            answers[request] = ask(address, request)
        request = f"fire-events/items/{merged}?f=json"
        answers[request] = ask(address, request)
    assert answers[request]["id"] != merged, "the two fires did not merge"
    useless = [name for name, answer in answers.items() if isinstance(answer, int) or not answer]
    assert not useless, f"refused or empty: {useless}"
    return answers


def dump(database):
    """As plain statements, which every later PostgreSQL can run without psql."""
    from lsafire.store.postgres_programs import find_installation

    from lsafire.store.tables import all_tables
    from tests.support.dumps import contents

    empty = {table.name for table in all_tables().sorted_tables} - set(contents(database))
    assert not empty, f"nothing fills {empty}"
    options = ["--no-owner", "--no-acl", "--no-comments", "--rows-per-insert=500"]
    program = find_installation().folder / "pg_dump"
    statements = subprocess.check_output([program, *options, database.url])
    return re.sub(rb"(?m)^(\\|SET transaction_timeout).*\n", b"", statements)


def freeze(checkout, out):
    sys.path.insert(0, str(checkout))
    from lsafire.store.cluster import Cluster
    from lsafire.store.schema import open_database

    out.mkdir()
    with tempfile.TemporaryDirectory() as name:
        (home := Path(name)).chmod(0o711)
        os.chdir(checkout)
        os.environ.pop("LSAFIRE_DATABASE_URL", None)
        os.environ.pop("LSAFIRE_CONFIG", None)
        os.environ.update(LSAFIRE_HOME=name, PYTHONPATH=str(checkout))
        try:
            with open_database() as database:
                merged = fill(database, home / "inputs", home)
                answers = json.dumps(record(database, merged)).encode()
                (out / "dump.sql.gz").write_bytes(gzip.compress(dump(database), mtime=0))
        finally:
            Cluster(home).stop()
        (out / "answers.json.gz").write_bytes(gzip.compress(answers, mtime=0))
        with tarfile.open(out / "inputs.tar.xz", "w:xz") as archive:
            archive.add(home / "inputs", ".")


if __name__ == "__main__":
    freeze(*(Path(argument).resolve() for argument in sys.argv[1:]))

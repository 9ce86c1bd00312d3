"""Fills a database with clustered FRP records, as many a slot as a June day has."""

import math
from datetime import UTC, datetime, timedelta

import numpy as np
import psycopg

from lsafire.imagers.seviri import FULL_DISK, GRID, ZERO_DEGREE
from lsafire.model.footprint import Footprint
from lsafire.model.slot import Product, Slot, Source
from lsafire.store import ids
from lsafire.store.postgres.database import Database, driver
from lsafire.store.postgres.partitions import ensure_partitions
from lsafire.store.postgres.schema import upgrade
from lsafire.store.slots.footprints import write_footprint
from lsafire.store.tables.pixels import frp_pixels

START = datetime(2016, 6, 1, tzinfo=UTC)
CYCLE = timedelta(minutes=15)
SLOTS_A_DAY = 96
PIXELS_A_SLOT = 700
FIRES_A_DAY = 700
# Longitude, latitude, spread in degrees and share of the fires.
REGIONS = {
    "AGO": (18, -10, 3, 0.4),
    "COD": (24, -7, 3, 0.25),
    "ZMB": (29, -13, 3, 0.15),
    "SSD": (29, 8, 4, 0.1),
    "BRA": (-50, -11, 4, 0.07),
    "ESP": (-5, 39, 2, 0.03),
}
# Typical ranges, so that values print as long as real ones.
RANGES = {
    "bt_mir": (305, 335),
    "bt_tir": (285, 305),
    "view_zenith": (10, 70),
    "solar_zenith": (10, 170),
    "confidence": (0, 1),
    "radiance": (1, 3),
    "background_radiance": (0.5, 1),
    "transmittance": (0.5, 0.8),
    "pixel_area": (9, 20),
}


def load(database: Database, rows: int) -> None:
    """Does nothing if the database holds them already."""
    upgrade(database)
    times = [START + n * CYCLE for n in range(math.ceil(rows / PIXELS_A_SLOT))]
    with database.read() as connection:
        if driver(connection).execute("SELECT FROM lsafire.slots LIMIT 1").rowcount:
            return
    for time in [*times[::SLOTS_A_DAY], times[-1]]:
        ensure_partitions(database, [frp_pixels], time)
    with database.write() as connection:
        footprint = write_footprint(connection, Footprint(GRID, (FULL_DISK,), 75.0))
        _insert(driver(connection), times, footprint)
    with psycopg.connect(database.url, autocommit=True) as plain:
        plain.execute("VACUUM (FREEZE, ANALYZE) lsafire.frp_pixels, lsafire.slots")


def _insert(connection: psycopg.Connection, times: list[datetime], footprint: int) -> None:
    connection.execute(
        "CREATE TEMP TABLE site (day int, line int, col int, lon float, lat float, country text);"
        "CREATE TEMP TABLE slot (day int, time timestamptz, id bigint, first_pixel bigint);"
        "SET LOCAL maintenance_work_mem = '256MB'; SELECT setseed(0);"
        "DROP INDEX lsafire.frp_pixels_geom_idx"
    )
    random = np.random.default_rng(0)
    with connection.cursor().copy("COPY site FROM STDIN") as copy:
        for day in range(math.ceil(len(times) / SLOTS_A_DAY)):
            for site in _sites(random):
                copy.write_row((day, *site))
    with connection.cursor().copy("COPY slot FROM STDIN") as copy:
        for n, time in enumerate(times):
            slot = Slot(time, Source.SIMULATED, ZERO_DEGREE)
            key, first_pixel = ids.slot_id(slot, Product.FRP_PIXEL), ids.pixel_id_range(slot)[0]
            copy.write_row((n // SLOTS_A_DAY, time, key, first_pixel))
    values = ", ".join(
        f"round(100 * ({low} + random() * {high - low})) / 100" for low, high in RANGES.values()
    )
    connection.execute(f"""
        CREATE INDEX ON site (day);
        INSERT INTO lsafire.frp_pixels (time, id, observed, frp, frp_uncertainty, saturated,
            grid_line, grid_column, source, service, satellite, land_cover, country, geom,
            {", ".join(RANGES)})
        SELECT time, first_pixel + (line - 1) * {ids.GRID_BASE} + col - 1,
            time + interval '5 minutes', round(200 - 400 * ln(1 - random())) / 10,
            round(50 + 200 * random()) / 10, false, line, col, 'simulated', '0deg', 'Meteosat-10',
            'savanna', country, ST_Point(lon, lat, 4326), {values}
        FROM slot, LATERAL (
            SELECT * FROM (
                SELECT * FROM site WHERE site.day = slot.day
                ORDER BY hashint8(slot.id + line * 4000 + col) LIMIT {PIXELS_A_SLOT}
            ) AS burning ORDER BY line, col
        ) AS site;
        INSERT INTO lsafire.slots (id, time, product, source, service, satellite, pixel_count, frp,
            complete, footprint_id, algorithm, version, inputs, settings, layers, digest)
        SELECT id, time, 'frp-pixel', 'simulated', '0deg', 'Meteosat-10', n, frp, true, {footprint},
            'benchmark', '1', '{{}}', '{{}}', '{{}}', ''
        FROM slot JOIN (
            SELECT time, count(*) AS n, sum(frp) AS frp FROM lsafire.frp_pixels GROUP BY time
        ) AS sums USING (time);
        CREATE INDEX frp_pixels_geom_idx ON lsafire.frp_pixels USING gist (geom)
    """)


def _sites(random: np.random.Generator) -> list[tuple]:
    """The pixels that can burn on one day: a few around each fire."""
    sites = {}
    for country, (lon, lat, spread, share) in REGIONS.items():
        count = round(FIRES_A_DAY * share)
        centres = GRID.line_column(*random.normal([[lon], [lat]], spread, (2, count)))
        line, column = (
            np.rint(np.repeat(centre, 3) + random.normal(0, 0.8, count * 3)).astype(int)
            for centre in centres
        )
        for site in zip(line, column, *GRID.lonlat(line, column), strict=True):
            sites[site[:2]] = (*(value.item() for value in site), country)
    return list(sites.values())

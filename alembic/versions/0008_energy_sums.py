"""Corrects the stored sums for cloud, and makes sums over many FRP records faster.

The adjustment for cloud now divides by no less than 0.1. FRP records are also kept as arrays, and
indexed by power and by country. The next migration queues all slots, which fills the arrays.
"""

import json

from alembic import op
from sqlalchemy import text

from lsafire.science.energy.zones import REGION_WINDOWS, zones

revision = "0008"
down_revision = "0007"

# What the pixels of the cells under 10 % clear had too much, for each country and window.
TAKE_OFF_EXCESS = """
    WITH windows AS (
        SELECT * FROM json_to_recordset(CAST(:windows AS json))
            AS w (name text, first_line int, last_line int, first_column int, last_column int)
    ), excess AS (
        SELECT
            c.time, s.source, s.service, region,
            get_byte(:zones, c.cell / 7200 * 72 + c.cell % 720 / 10) AS zone,
            sum(p.frp / c.clear_fraction - p.frp / CAST(0.1 AS real)) AS frp
        FROM lsafire.fire_cells AS c
        JOIN lsafire.slots AS s
            ON s.time = c.time AND s.product = 'frp-pixel' AND s.id / 4 = c.slot_number
        JOIN lsafire.frp_pixels AS p
            ON (p.time, p.source, p.service) = (s.time, s.source, s.service)
            AND c.cell = (179 - floor(ST_Y(p.geom) * 2)) * 720 + floor(ST_X(p.geom) * 2) + 360
        LEFT JOIN windows AS w
            ON p.grid_line BETWEEN w.first_line AND w.last_line
            AND p.grid_column BETWEEN w.first_column AND w.last_column
        CROSS JOIN unnest(ARRAY[p.country, w.name]) AS region
        WHERE c.clear_fraction < 0.1
        GROUP BY 1, 2, 3, 4, 5
    )
    UPDATE lsafire.region_sums AS r SET frp_clear_sky = r.frp_clear_sky - e.frp
    FROM excess AS e
    WHERE (r.time, r.source, r.service, r.region, r.zone)
        = (e.time, e.source, e.service, e.region, e.zone)
"""
EDGES = ("first_line", "last_line", "first_column", "last_column")
ARRAYS = (
    *("lon", "lat", "grid_line", "grid_column", "country", "id_in_slot", "records", "slot"),
    *("frp", "frp_uncertainty", "error_coefficient", "confidence", "view_zenith", "clear_fraction"),
)


def upgrade() -> None:
    _cap_cloud_adjustment()
    _add_packed_pixels()


def _cap_cloud_adjustment() -> None:
    windows = [
        {"name": name} | {edge: getattr(window, edge) for edge in EDGES}
        for name, window in REGION_WINDOWS.items()
    ]
    values = {"windows": json.dumps(windows), "zones": zones().tobytes()}
    op.get_bind().execute(text(TAKE_OFF_EXCESS), values)
    op.execute("""
        UPDATE lsafire.fire_cells SET clear_fraction = 0.1 WHERE clear_fraction < 0.1;
        CREATE INDEX fire_cells_time_idx ON lsafire.fire_cells (time)
            WHERE clear_fraction <= CAST(0.1 AS real);

        UPDATE lsafire.frp_grid
        SET base_frp = base_frp * clear_fraction / 0.1,
            base_frp_uncertainty = base_frp_uncertainty * clear_fraction / 0.1
        WHERE clear_fraction < 0.1 AND source <> 'lsasaf-grid';
    """)


def _add_packed_pixels() -> None:
    op.execute(f"""
        CREATE TABLE lsafire.packed_pixels (
            time timestamptz NOT NULL,
            service text NOT NULL,
            part integer NOT NULL,
            west double precision NOT NULL,
            south double precision NOT NULL,
            east double precision NOT NULL,
            north double precision NOT NULL,
            {", ".join(f"{name} bytea NOT NULL" for name in ARRAYS)},
            PRIMARY KEY (time, service, part)
        ) PARTITION BY RANGE (time);
        -- Not compressed, since unpacking would take longer than all the rest of a sum.
        ALTER TABLE lsafire.packed_pixels
            {", ".join(f"ALTER {name} SET STORAGE EXTERNAL" for name in ARRAYS)};

        CREATE INDEX frp_pixels_frp_idx ON lsafire.frp_pixels (frp DESC NULLS LAST);
        CREATE INDEX frp_pixels_country_time_idx ON lsafire.frp_pixels (country, time);
    """)

"""Small Fire Risk Maps whose values tell which pixel, day and run they came from."""

from datetime import timedelta

import numpy as np

from lsafire.model.grid import Window
from lsafire.model.product import Provenance
from lsafire.model.slot import Source
from lsafire.science.risk.classes import PUBLISHED_TABLE
from lsafire.science.risk.maps import FIELDS, Fields, Run
from lsafire.store.risk.writer import run_transaction, write_map

# Southern Portugal and Spain, about 9.5 W to 5 W and 37.5 N to 40 N.
AREA = Window(560, 1600, 60, 110)
LAKE = (580, 1660)  # line and column of the one pixel of water


def store_forecast(
    database, time, days=3, source=Source.LSAFIRE, table=PUBLISHED_TABLE, area=AREA, **given
):
    """`dmc` is the line, `dc` the column and `fwi` a tenth of the lead; `risk` is a chequer."""
    run = Run(source, "Euro", time)
    dates = [time.date() + timedelta(days=day + 1) for day in range(days)]
    line, column = np.indices(area.shape) + np.array([[[area.first_line]], [[area.first_column]]])
    water = (line == LAKE[0]) & (column == LAKE[1])
    with run_transaction(database, run, dates) as connection:
        for day in dates:
            values = dict.fromkeys(FIELDS, 1.0) | {
                "dmc": line,
                "dc": column,
                "fwi": run.lead(day) / 10,
                "risk": np.where((line + column) % 2, 10, 30),
                "table_ref": 50,
                **given,
            }
            fields = {
                name: np.where(water, 0 if name == "flag" else np.nan, value).astype(np.float32)
                for name, value in values.items()
            }
            write_map(connection, run, day, Fields(area, fields), Provenance("test", "1"), table)

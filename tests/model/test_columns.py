"""A new column, declared as docs/development/adding-a-column.md says."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pytest
import shapely
from sqlalchemy import Column as SqlColumn
from sqlalchemy import MetaData, Table, select

from lsafire.model.arrays import Floats, Integers, Mask, Texts, Times
from lsafire.model.columns import UNKNOWN, Column, ColumnArrays
from lsafire.service.features.fields import properties_of
from lsafire.store.postgres.arrays import copy_columns, read_values, select_fields
from lsafire.store.tables.base import lonlat, sql_columns


@dataclass(frozen=True)
class Flares(ColumnArrays):
    number: Annotated[Integers, Column("Its number.", nullable=False)]
    height: Annotated[Floats, Column("Its height.", "m")] = UNKNOWN
    owner: Annotated[Texts, Column("Its owner.", published=False)] = UNKNOWN
    lit: Annotated[Times, Column("When it was lit.")] = UNKNOWN
    offshore: Annotated[Mask, Column("Whether it is at sea.", nullable=False)] = UNKNOWN
    checked: Annotated[Floats, Column("Whether it passed.", sql="boolean")] = UNKNOWN
    stacks: Annotated[Floats, Column("Its stacks.", sql="smallint")] = UNKNOWN


def stored_and_read(database, flares):
    geom = SqlColumn("geom", lonlat("POINT"))
    table = Table("flares", MetaData(), *sql_columns(Flares.columns()), geom, schema="lsafire")
    with database.write() as connection:
        table.create(connection)
        points = shapely.points(np.zeros((len(flares), 2)))
        copy_columns(connection, table, vars(flares) | {"geom": points})
        rows = connection.execute(select(*list(table.c)[:-1]).order_by(table.c.number)).all()
        values = read_values(connection, select_fields(table, Flares).order_by(table.c.number))
    np.testing.assert_equal(vars(Flares.from_values(values)), vars(flares))
    return rows


def test_what_a_producer_leaves_out_is_stored_as_unknown(database):
    rows = stored_and_read(database, Flares(np.array([7])))
    assert rows == [(7, None, None, None, False, None, None)]


def test_floats_hold_whole_numbers_and_truths_that_can_be_null(database):
    checked, stacks = np.array([1, 0, np.nan]), np.array([np.nan, 0, 3])
    rows = stored_and_read(database, Flares(np.arange(3), checked=checked, stacks=stacks))
    assert repr([row[-2:] for row in rows]) == "[(True, None), (False, 0), (None, 3)]"


def test_an_integer_array_cannot_be_unknown():
    @dataclass(frozen=True)
    class Counted(Flares):
        count: Annotated[Integers, Column("How many.")] = UNKNOWN

    with pytest.raises(TypeError, match="make it Floats"):
        Counted(np.array([7]))


def test_new_properties_follow_the_released_ones():
    properties = properties_of(Flares.columns(), ("lit", "number"))
    names = [each.name for each in properties]
    assert names == ["lit", "number", "height", "offshore", "checked", "stacks"]
    assert (properties[2].description, properties[2].unit) == ("Its height.", "m")

"""CSV as people save it: any usual encoding, separator, decimal mark and spelling of dates."""

from lsafire.formats.tabular.dates import DateOrder
from lsafire.formats.tabular.rows import read_table
from lsafire.formats.tabular.table import Table

__all__ = ["DateOrder", "Table", "read_table"]

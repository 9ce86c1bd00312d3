"""Clients of the data services, as values. They list and download, and know no database.

To add one, see docs/development/extending.md.
"""

from lsafire.sources import ecmwf, eumetsat, eumetview, firms, lsasaf

SOURCES = {each.SOURCE.name: each.SOURCE for each in (eumetview, lsasaf, eumetsat, ecmwf, firms)}

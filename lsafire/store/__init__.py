"""The PostGIS tables, writers and queries: the only place with SQL."""

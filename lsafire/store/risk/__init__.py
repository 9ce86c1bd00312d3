"""Fire Risk Maps, as tiles of PostGIS rasters."""

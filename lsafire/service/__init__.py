"""The OGC API: pygeoapi, its providers and the app around them. It never writes."""

"""Weather files: ECMWF's forecasts and reanalyses, and station tables."""

"""`lsafire validate`: scores against the fires that MODIS and VIIRS saw."""

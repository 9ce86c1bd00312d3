"""`lsafire export`: writes stored products as files."""

"""`lsafire watch`: processes files as they arrive."""

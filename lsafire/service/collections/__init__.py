"""One module for each collection. lsafire/service/registry.py lists them."""

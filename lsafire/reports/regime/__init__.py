"""`lsafire report`: the fires of an area and a period."""

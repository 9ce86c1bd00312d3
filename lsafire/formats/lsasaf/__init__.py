"""The LSA SAF's HDF5 products. Each module describes one by a table, and reads and writes it."""

"""`lsafire fetch` and `lsafire live`: from the data services into the database."""

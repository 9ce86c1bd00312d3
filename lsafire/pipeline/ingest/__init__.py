"""`lsafire ingest`: loads products that others have made."""

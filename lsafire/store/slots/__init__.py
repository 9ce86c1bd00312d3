"""The ledger of slots, with their pixels, arrays and footprints."""

"""`lsafire risk`: from weather to Fire Risk Maps."""

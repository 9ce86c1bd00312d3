"""`lsafire process`: from imagery to stored fire pixels."""

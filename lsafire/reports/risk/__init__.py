"""`lsafire calibrate` and `lsafire validate risk`."""

"""The functions behind `lsafire.detect_fires` and its fellows. Import them from `lsafire`."""

"""The HTML and text reports. They read the store, and write nothing to it."""

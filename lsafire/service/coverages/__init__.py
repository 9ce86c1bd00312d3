"""OGC API Coverages, for any collection that can give its fields on a grid."""

"""Describes an area's fire regime, as the LSA SAF's validation reports do."""

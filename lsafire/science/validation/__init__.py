"""The methods of the LSA SAF's validation reports: SEVIRI's fires against a polar orbiter's."""

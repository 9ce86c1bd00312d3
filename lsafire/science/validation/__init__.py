"""The methods of the LSA SAF's validation reports: our fires against a polar orbiter's.

Names with `seviri` are released keys of the scores, and stand for whichever imager is scored.
"""

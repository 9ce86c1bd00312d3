"""The `fire-risk` collection: its coverage, its EDR queries and its pictures."""

"""HTTP itself: routes, requests, media types, errors and middleware."""

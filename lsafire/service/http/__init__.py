"""HTTP itself: routes, requests, media types, errors, middleware and the server."""

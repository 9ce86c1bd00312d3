"""The pages and their files, as far as no browser is needed."""

import re

from tests.support.service import client_of

PUBLIC = "https://example.org/fires"


def test_every_page_is_ours_and_keeps_to_the_public_address(database):
    with client_of(database, url=PUBLIC) as client:
        pages = [
            path
            for path, methods in client.get("/openapi?f=json").json["paths"].items()
            if "text/html" in methods["get"]["responses"]["200"]["content"] and "{" not in path
        ]
        assert len(pages) > 25
        loaded = set()
        for path in [*pages, "/map", "/no-such-page"]:
            page = client.get(path, headers={"Accept": "text/html"})
            assert page.status_code == (404 if path == "/no-such-page" else 200), path
            assert 'class="masthead"' in page.text, path
            assert not re.findall(r'(?:href|src|data-\w+)="(?:/|http://localhost).*', page.text)
            loaded |= set(
                re.findall(r'<(?:script|link|img)\b[^>]*(?:src|href)="([^"]+)"', page.text)
            )
        for url in loaded:
            assert url.startswith(f"{PUBLIC}/static/")
            assert client.get(url.removeprefix(PUBLIC)).status_code == 200, url


def test_only_the_pages_files_are_served(client):
    for name in ("", "map", "none.js", "..%2Ftemplates%2Fmap.html", "leaflet/..%2F__init__.py"):
        assert client.get(f"/static/{name}").status_code == 404, name

"""The collections and pygeoapi's `API` object, which describes them and renders the pages."""

import copy
from collections.abc import Iterable, Mapping
from dataclasses import astuple
from typing import Any

import yaml
from pygeoapi import l10n
from pygeoapi.api import API
from pygeoapi.util import render_j2_template

from lsafire.model.bounds import Extent
from lsafire.paths import bundled
from lsafire.service.crs import CRS84
from lsafire.service.http.admission import QueryPools
from lsafire.service.http.request_metrics import RequestMetrics
from lsafire.service.http.routes import Collection, Document, Route
from lsafire.settings import Settings

GREGORIAN = "http://www.opengis.net/def/uom/ISO-8601/0/Gregorian"


class _Forgetful(dict[Any, Any]):
    def __setitem__(self, key: Any, value: Any) -> None:
        """Keeps nothing."""


# pygeoapi would keep the configuration of the first page that it renders for the whole process,
# and with it the address that the first client used.
l10n._cfg_cache = _Forgetful()


class Site:
    def __init__(
        self,
        settings: Settings,
        pools: QueryPools,
        collections: Iterable[Collection],
        routes: Iterable[Route],
    ) -> None:
        self.settings = settings
        self.pools = pools
        self.routes = tuple(routes)
        self.metrics = RequestMetrics([route.path for route in self.routes])
        self.collections = {each.id: each for each in collections}
        config = yaml.safe_load((bundled("api") / "pygeoapi.yml").read_text(encoding="utf-8"))
        config["server"]["templates"] = {"path": str(bundled("api") / "templates")}
        config["metadata"]["identification"]["title"] = settings.service.title
        config["resources"] = {
            name: _resource(each, Extent()) for name, each in self.collections.items()
        }
        self._api = API(config, {})

    def api(self, base_url: str, extents: Mapping[str, Extent] | None = None) -> API:
        """pygeoapi as one request sees it: at its address, and with today's extents."""
        api = copy.copy(self._api)
        api.base_url = base_url
        api.config = api.tpl_config = api.config | {
            "server": api.config["server"] | {"url": base_url},
            "resources": api.config["resources"]
            | {name: _resource(self.collections[name], at) for name, at in (extents or {}).items()},
        }
        return api

    def render(self, base_url: str, template: str, data: Document) -> str:
        """A template of api/templates, or else pygeoapi's own. It sees `config` and `data`."""
        api = self.api(base_url)
        templates = api.config["server"]["templates"]
        return str(render_j2_template(api.config, templates, template, data, api.default_locale))


def _resource(collection: Collection, extent: Extent) -> Document:
    return {
        "type": "collection",
        "title": collection.title,
        "description": collection.description,
        "keywords": list(collection.keywords),
        "extents": {
            "spatial": {"bbox": list(astuple(extent.box)), "crs": CRS84.uri},
            "temporal": {"begin": extent.period.start, "end": extent.period.end, "trs": GREGORIAN},
        },
        "providers": [
            {
                "type": api.kind,
                "name": f"{api.provider.__module__}.{api.provider.__name__}",
                "data": collection.id,
                **api.options,
            }
            for api in collection.apis
        ],
    }

"""The stand-ins serve the makers' own clients, and no test can reach a real service."""

import json
from datetime import UTC, datetime, timedelta

import eumdac
import pytest
from ecmwf.opendata import Client

from lsafire.settings import Settings
from lsafire.sources import SOURCES
from tests.support.real_data import real
from tests.support.stand_ins.services import ACCOUNTS, DataStore, Ecmwf
from tests.support.weather import RUN, grib_message, write_forecast


@pytest.mark.parametrize("name", SOURCES)
def test_a_source_with_no_url_has_an_address_on_loopback(name, nowhere):
    client = SOURCES[name].client(getattr(Settings().sources, name))
    assert (client.url, client.account) == (nowhere, None)
    assert nowhere.startswith("http://127.0.0.1:")


def test_ecmwf_s_client_gets_a_field(tmp_path):
    with Ecmwf() as server:
        server.add(write_forecast(tmp_path / "run.grib"))
        client = Client(source=server.url, maximum_retries=1)
        assert client.url == server.url
        request = {"date": f"{RUN:%Y%m%d}", "time": 12, "step": 48, "param": "2t", "type": "fc"}
        client.retrieve(request, str(tmp_path / "2t.grib"))
    assert (tmp_path / "2t.grib").read_bytes() == grib_message("2t", 303.15, step=48)


def test_ecmwf_s_real_index_has_the_stand_in_s_form(tmp_path):
    server = Ecmwf()
    server.add(write_forecast(tmp_path / "run.grib"))

    def forms(index):
        rows = map(json.loads, index.splitlines())
        return {frozenset((key, type(value)) for key, value in row.items()) for row in rows}

    own = next(content for name, content in server.files.items() if name.endswith("index"))
    assert forms(own) == forms(real("feeds/ecmwf_first_59_lines.index").read_text())


def test_eumdac_finds_and_downloads_a_product(tmp_path):
    start = datetime(2020, 9, 6, tzinfo=UTC)
    (archive := tmp_path / "MSG4-SEVI.zip").write_bytes(b"PK the archive")
    (entry := tmp_path / "W_XX,IMG+SAT_0034.nc").write_bytes(b"a chunk")
    with DataStore() as server:
        server.add("MSG:HRSEVIRI", start, start + timedelta(minutes=12), archive, [entry])
        urls = eumdac.token.URLs()
        urls.set("DEFAULT", "api", server.url)
        for section, option in (("token", "token"), ("datastore", "search"), ("datastore", "data")):
            assert urls.get(section, option).startswith(server.url)
        account = ACCOUNTS["EUMETSAT_CONSUMER_KEY"], ACCOUNTS["EUMETSAT_CONSUMER_SECRET"]
        store = eumdac.DataStore(eumdac.AccessToken(account, urls=urls))
        collection = eumdac.collection.Collection("EO:EUM:DAT:MSG:HRSEVIRI", store)
        store.get_collection = lambda _: collection  # which would browse the whole catalogue
        [product] = collection.search(dtstart=start, dtend=start + timedelta(hours=1))
        assert entry.name in product.entries
        with product.open() as whole, product.open(entry=entry.name) as part:
            assert (whole.read(), part.read()) == (b"PK the archive", b"a chunk")

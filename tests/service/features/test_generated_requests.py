"""Requests that schemathesis makes up from our OpenAPI document, for the app in this process."""

import hypothesis
import schemathesis

from tests.support.stock import get

# The other feature collections share their code with these.
LEFT_OUT = "fire-pixels|reference-fires|sortables|queryables"


def test_no_request_gives_a_server_error(api):
    schema = schemathesis.openapi.from_dict(get(api, "/openapi").json)
    schema.app = api.application
    operations = [each.ok() for each in schema.exclude(path_regex=LEFT_OUT).get_all_operations()]
    assert len(operations) > 20
    for operation in operations:

        @hypothesis.settings(
            max_examples=4, suppress_health_check=list(hypothesis.HealthCheck), phases=["generate"]
        )
        @hypothesis.given(operation.as_strategy())
        def send(case):
            response = case.call(app=api.application)
            assert response.status_code < 500, case.as_curl_command()

        send()

import pytest

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("prefect")]


class Service:
    """One of Prefect's background services, in a release that has renamed its private attributes."""

    drain_all = staticmethod(lambda: None)


@pytest.mark.parametrize("missing", ["_instances", "_task"])
def test_without_a_private_attribute_of_prefect_the_requests_are_still_watched(server, monkeypatch, missing):
    from prefect.settings import temporary_settings

    from flows.server import watch

    if missing == "_task":
        monkeypatch.setattr(Service, "_instances", {0: Service()}, raising=False)
    monkeypatch.setattr(watch, "APILogWorker", Service)
    with temporary_settings({"api.url": str(server.base_url)}), watch.watched_server() as watched:
        client = watch.SyncClientContext.get().client
        assert client.api_healthcheck() is None
        watched.is_gone = True
        with pytest.raises(watch.ServerGoneError):
            client.hello()

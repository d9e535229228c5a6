"""The cockpit's guards and protocol, through a real socket."""

import asyncio
import math
from types import SimpleNamespace

import aiohttp
import pytest
from cockpit_socket import as_text, connect, next_of, origin, refusal_of, talk
from yarl import URL

from caac_ros import CaacError, load_scenario
from caac_ros.cockpit import Cockpit, Frame, Stick, server
from caac_ros.cockpit.server import MAX_MESSAGE_BYTES, MAX_PAGES

AHEAD = Stick(forward=1.0, deadman=True)


@pytest.fixture
def served():
    sticks = []
    cockpit = Cockpit(load_scenario("panda_maze"), sticks.append)
    yield SimpleNamespace(cockpit=cockpit, url=URL(cockpit.start()), sticks=sticks)
    cockpit.stop()


def status_of(url, **headers):
    async def get(session):
        async with session.get(url, headers=headers) as response:
            return response.status

    return talk(get)


def test_the_page_is_on_loopback_and_needs_this_runs_token(served):
    assert served.url.host == "127.0.0.1"
    assert status_of(served.url) == 200
    assert status_of(served.url.with_query(None)) == 403
    assert status_of(served.url.with_query(token="é")) == 403
    other = Cockpit(load_scenario("wedge"), print)
    token = URL(other.start()).query["token"]
    other.stop()
    assert status_of(served.url.with_query(token=token)) == 403


def test_another_host_name_is_refused(served):
    assert status_of(served.url, Host="cockpit.invalid") == 403
    assert status_of(served.url, Host="localhost:9000") == 200


def test_only_the_static_files_are_served(served):
    assert status_of(served.url.with_path("static/map.js")) == 200
    assert status_of(served.url.with_path("static/..%2Fserver.py", encoded=True)) == 404


@pytest.mark.parametrize("fault", ["token", "origin", "no origin"])
def test_the_socket_checks_token_and_origin(served, fault):
    url = served.url.with_path("socket").with_query({} if fault == "token" else served.url.query)
    claimed = {"token": origin(url), "origin": "http://other.invalid", "no origin": None}[fault]
    with pytest.raises(aiohttp.WSServerHandshakeError) as refused:
        talk(lambda session: session.ws_connect(url, origin=claimed))
    assert refused.value.status == 403


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("forward!", "JSON object"),
        ("[" * 50_000, "JSON object"),
        ('{"type": "fly"}', "'stick' or 'release'"),
        (as_text(AHEAD, forward=math.nan), "'forward' must be a number"),
        (as_text(AHEAD, left=1.5), "'left' must be a number"),
        (as_text(AHEAD, up="1"), "'up' must be a number"),
        (as_text(AHEAD, deadman=1), "'deadman' must be true or false"),
        (as_text(AHEAD, note="x" * MAX_MESSAGE_BYTES), f"limit of {MAX_MESSAGE_BYTES} bytes"),
    ],
    ids=["text", "nested", "type", "nan", "range", "string", "button", "size"],
)
def test_a_bad_message_is_refused_by_name_and_lets_go(served, text, cause):
    assert cause in refusal_of(served.url, [as_text(Stick()), as_text(AHEAD), text])
    assert served.sticks[-1] == Stick()
    assert served.sticks.count(AHEAD) == 1


def test_a_flood_is_refused(served, monkeypatch):
    # Lower limits, so that the outcome does not hang on the machine's speed.
    monkeypatch.setattr(server, "MAX_BURST", 20)
    monkeypatch.setattr(server, "MAX_MESSAGES_PER_SECOND", 0.01)
    assert "messages a second" in refusal_of(served.url, ['{"type": "release"}'] * 21)


def test_too_many_pages_are_refused(served):
    async def crowd(session):
        sockets = [await connect(session, served.url) for _ in range(MAX_PAGES + 1)]
        return (await sockets[-1].receive_json())["reason"]

    assert f"{MAX_PAGES} open pages" in talk(crowd)


def test_a_silent_driver_is_let_go_while_still_connected(served):
    async def fall_silent(session):
        async with connect(session, served.url) as socket:
            await socket.send_str(as_text(Stick()))
            await socket.send_str(as_text(AHEAD))
            while served.sticks[-2:] != [AHEAD, Stick()]:
                await asyncio.sleep(0.02)
            return socket.closed

    assert talk(fall_silent) is False


def test_values_that_json_cannot_hold_are_sent_as_missing(served):
    served.cockpit.show(Frame([math.nan, 0], [0, 0], [0, 0], [0, 0], "stopped", "", math.inf))

    async def watch(session):
        async with connect(session, served.url) as socket:
            return await next_of(socket, "frame")

    frame = talk(watch)
    assert (frame["position"], frame["tracking_error"], frame["velocity"]) == (None, None, [0, 0])
    assert served.sticks == []


def test_a_port_in_use_is_named(served):
    with pytest.raises(CaacError, match=f"port {served.url.port} cannot be used"):
        Cockpit(load_scenario("wedge"), print, port=served.url.port).start()

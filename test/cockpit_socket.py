"""Speaks to the cockpit as its page does, without a browser."""

import asyncio
import json
from dataclasses import asdict

import aiohttp


def talk(conversation):
    async def run():
        async with aiohttp.ClientSession() as session:
            return await asyncio.wait_for(conversation(session), 30)

    return asyncio.run(run())


def connect(session, url):
    return session.ws_connect(url.with_path("socket").with_query(url.query), origin=origin(url))


def origin(url):
    return str(url.origin())


def as_text(stick, **changes):
    return json.dumps({"type": "stick", **asdict(stick), **changes})


async def next_of(socket, kind):
    while (message := await socket.receive_json())["type"] != kind:
        pass
    return message


def refusal_of(url, texts):
    async def send(session):
        async with connect(session, url) as socket:
            for text in texts:
                await socket.send_str(text)
            reason = (await next_of(socket, "refused"))["reason"]
            async for _ in socket:  # Until the server hangs up.
                pass
            return reason

    return talk(send)

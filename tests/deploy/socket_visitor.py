"""A visitor who speaks Bokeh's websocket protocol as the page's script does, without a browser's cost."""

import asyncio
import json
import re
import time
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

from bokeh.core.serialization import Deserializer, Serialized
from bokeh.document import Document
from bokeh.protocol import Protocol
from bokeh.protocol.messages.patch_doc import patch_doc
from bokeh.protocol.receiver import Receiver
from tornado.httpclient import AsyncHTTPClient, HTTPRequest
from tornado.websocket import websocket_connect

import delaydash.page.transport  # noqa: F401  (Bokeh must know the page's models to read its document)

PATIENCE = 120  # seconds


class SocketVisitor:
    """`parts` are the page's frame, controls, cards and status, as last received."""

    def __init__(self):
        self.parts = {}
        self.on_answer = lambda: None
        self._protocol = Protocol()
        self._receiver = Receiver(self._protocol)
        self._messages = []
        self._changed = asyncio.Event()
        self._last_id = 0

    async def join(self, url, origin=None):
        parts = urlsplit(url)
        page = await AsyncHTTPClient(max_clients=100).fetch(url, connect_timeout=PATIENCE, request_timeout=PATIENCE)
        if not (found := re.search(r'"token":\s*"([^"]+)"', page.body.decode())):
            raise ConnectionRefusedError(page.body.decode())
        token = found[1]
        request = HTTPRequest(
            f"ws://{parts.netloc}{parts.path}/ws",
            headers={"Origin": origin or f"http://{parts.netloc}"},
            connect_timeout=PATIENCE,
            request_timeout=PATIENCE,
        )
        self._socket = await websocket_connect(request, subprotocols=["bokeh", token], max_message_size=10**8)
        await self._receive("ACK")
        self._send(self._protocol.create("PULL-DOC-REQ"))
        self._messages.append(await self._receive("PULL-DOC-REPLY"))
        roots = self._messages[0].content["doc"]["roots"]
        bridge = next(root for root in roots if root.get("attributes", {}).get("name") == "bridge")
        self._bridge = bridge["id"]
        if reason := bridge["attributes"].get("refusal"):
            self._refused(reason)
        self.parts = {name: json.loads(bridge["attributes"][name]) for name in ("frame", "controls", "cards", "status")}
        self._listener = asyncio.create_task(self._listen())
        ready = {"type": "event", "name": "document_ready", "values": {"type": "map", "entries": []}}
        self._patch({"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": ready})  # Panel waits for this
        await self.act("@hello")
        return self

    async def act(self, key, value=None, dragging=False):
        """The seconds until the server's acknowledgement."""
        self._last_id += 1
        request = json.dumps({"id": self._last_id, "actions": [{"key": key, "value": value, "dragging": dragging}]})
        began = time.monotonic()
        self._patch({"kind": "ModelChanged", "model": {"id": self._bridge}, "attr": "request", "new": request})
        await self._until(lambda: self.parts["status"]["ack"] == self._last_id)
        return time.monotonic() - began

    async def settle(self):
        await self._until(lambda: not self.parts["status"]["working"])
        return self

    def leave(self):
        self._listener.cancel()
        self._socket.close()

    @property
    def controls(self):
        return {control["key"]: control for group in self.parts["controls"] for control in group["controls"]}

    @property
    def cards(self):
        return {card["key"]: card for card in self.parts["cards"]}

    def columns(self, card, kind):
        """What a browser would hold by now for a kind of glyph. Decoded only on request, to keep this visitor cheap."""
        document = Document()
        self._messages[0].push_to_document(document)
        sources = {}
        for message in self._messages[1:]:
            for event in message.content["events"]:
                if event["kind"] == "ColumnDataChanged":
                    data = Deserializer().deserialize(Serialized(event["data"], message.buffers))
                    sources.setdefault(event["model"]["id"], {}).update(data)
                elif event["kind"] == "RootAdded" or event.get("attr") == "renderers":
                    document.apply_json_patch(Serialized({"events": [event]}, message.buffers))
        plot = document.get_model_by_id(self.cards[card]["plot"])
        source = next(each.data_source for each in plot.renderers if each.data_source.name == kind)
        return dict(source.data) | sources.get(source.id, {})

    def _refused(self, reason):
        self._socket.close()
        raise ConnectionRefusedError(reason)

    def _patch(self, event):
        self._send(patch_doc(patch_doc.create_header(), {}, {"events": [event]}))

    def _send(self, message):
        for text in (message.header_json, message.metadata_json, message.content_json):
            self._socket.write_message(text)

    async def _receive(self, kind):
        while True:
            if (fragment := await self._socket.read_message()) is None:
                raise ConnectionError("The server closed the connection")
            if message := await self._receiver.consume(fragment):
                if message.msgtype == "ERROR":
                    raise RuntimeError(message.content["text"])
                if message.msgtype == kind:
                    return message

    async def _listen(self):
        try:
            while message := await self._receive("PATCH-DOC"):
                self._messages.append(message)
                for event in message.content["events"]:
                    if event.get("model") == {"id": self._bridge}:
                        if event["attr"] == "refusal":
                            self._refused(event["new"])
                        self.parts[event["attr"]] = json.loads(event["new"])
                        if event["attr"] == "status":
                            self.on_answer()
                            self._changed.set()
        finally:
            self._changed.set()

    async def _until(self, condition):
        async with asyncio.timeout(PATIENCE):
            while not condition():
                if self._listener.done():
                    self._listener.result()
                self._changed.clear()
                await self._changed.wait()


def run(coroutine):
    """On a thread of its own, since Playwright keeps an event loop running on the tests' thread."""
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(asyncio.run, coroutine).result()


def first_look(url, origin=None):
    """A visitor who has seen the page settle, and left."""

    async def theme():
        visitor = await (await SocketVisitor().join(url, origin)).settle()
        visitor.leave()
        return visitor

    return run(theme())

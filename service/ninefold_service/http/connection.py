"""Uvicorn's connection on httptools, with two faults of that parser mended.

It would gather headers without end, and it drops the body of a request that offers an upgrade, as Java's
client does with `Upgrade: h2c`. Uvicorn's h11 protocol has neither fault, but a small request takes half as
long again with it, and it does not route a target that is a whole URL.
"""

import httptools
from uvicorn.protocols.http.httptools_impl import STATUS_LINE, HttpToolsProtocol

from ninefold_service.http.replies import PROBLEM
from ninefold_service.problems import Kind

MAX_HEAD_BYTES = 64_000


class Connection(HttpToolsProtocol):
    _in_head = False
    _head_bytes = 0

    def on_message_begin(self) -> None:
        self._in_head, self._head_bytes = True, 0
        super().on_message_begin()

    def on_headers_complete(self) -> None:
        self._in_head = False
        if not self.parser.should_upgrade():
            super().on_headers_complete()

    def on_message_complete(self) -> None:
        if not self.parser.should_upgrade():
            super().on_message_complete()

    def data_received(self, data: bytes) -> None:
        if self._in_head and self._head_bytes > MAX_HEAD_BYTES:
            self._refuse(Kind.HEADERS_TOO_LARGE, f"Send at most {MAX_HEAD_BYTES:,} bytes of headers.")
            return
        # The count restarts within the read that begins a head, which may also hold the last body.
        self._head_bytes += len(data)
        self._unset_keepalive_if_required()
        try:
            while rest := self._feed(data):
                data = rest
        except httptools.HttpParserError:
            self._refuse(Kind.BAD_HTTP, "Send HTTP/1.1, without TLS unless a proxy provides it.")

    def _feed(self, data: bytes) -> bytes | None:
        """Declines an upgrade (RFC 9110, 7.8) by giving the request back without it, to be fed again."""
        try:
            self.parser.feed_data(data)
        except httptools.HttpParserUpgrade as offer:
            kept = [b"%s: %s" % header for header in self.headers if header[0] != b"upgrade"]
            if len(kept) == len(self.headers):
                raise httptools.HttpParserError("CONNECT is for proxies") from None
            version = self.parser.get_http_version().encode()
            start = b"%s %s HTTP/%s" % (self.parser.get_method(), self.url, version)
            self.parser = httptools.HttpRequestParser(self)
            return b"\r\n".join([start, *kept, b"", data[offer.args[0] :]])
        return None

    def _refuse(self, kind: Kind, detail: str) -> None:
        body = kind.problem(detail).model_dump_json().encode()
        head = f"content-type: {PROBLEM}\r\ncontent-length: {len(body)}\r\nconnection: close\r\n\r\n"
        self.transport.write(STATUS_LINE[kind.status] + head.encode() + body)
        self.transport.close()

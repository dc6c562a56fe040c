"""Uvicorn's connection, with a limit on a request's headers: its parser would gather them without end."""

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from ninefold_service.http.replies import PROBLEM
from ninefold_service.problems import Kind

MAX_HEAD_BYTES = 64_000

_PROBLEM = Kind.HEADERS_TOO_LARGE.problem(
    f"Send at most {MAX_HEAD_BYTES:,} bytes of headers."
).model_dump_json()
_REFUSAL = (
    "HTTP/1.1 431 Request Header Fields Too Large\r\n"
    f"content-type: {PROBLEM}\r\ncontent-length: {len(_PROBLEM)}\r\nconnection: close\r\n\r\n{_PROBLEM}"
).encode()


class Connection(HttpToolsProtocol):
    _in_head = False
    _head_bytes = 0

    def on_message_begin(self) -> None:
        self._in_head, self._head_bytes = True, 0
        super().on_message_begin()

    def on_headers_complete(self) -> None:
        self._in_head = False
        super().on_headers_complete()

    def data_received(self, data: bytes) -> None:
        if self._in_head and self._head_bytes > MAX_HEAD_BYTES:
            self.transport.write(_REFUSAL)
            self.transport.close()
            return
        # The count restarts within the read that begins a head, which may also hold the last body.
        self._head_bytes += len(data)
        super().data_received(data)

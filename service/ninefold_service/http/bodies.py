"""Takes in request bodies, within limits on their size, their number and the time that they take."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from tempfile import SpooledTemporaryFile
from typing import IO

from starlette.requests import ClientDisconnect, Request

from ninefold_service.problems import Kind, ProblemError

UPLOAD_SECONDS = 120
LARGEST_CHAIN_BYTES = 200_000_000
"""For `/markov`, unless the setting names a limit: a chain takes some 50 bytes a transition."""
SMALL_BYTES = 4096
"""An ordinary request. It arrives with its headers, and is never refused for lack of room."""
LARGE_BYTES = 250_000
"""A body or a reply past this is kept in a temporary file. Parsing this much takes some 20 ms."""
_FULL_BODIES_HELD = 8
_FEWEST_BYTES_HELD = 32_000_000
# Once parsed, a body takes up to 20 times its length.
_MOST_BYTES_IN_MEMORY = 8_000_000


def _cut_short() -> ProblemError:
    detail = f"Send the whole body, within {UPLOAD_SECONDS} seconds."
    return ProblemError(Kind.BODY_TOO_SLOW.problem(detail), {"Connection": "close"})


def _no_room() -> ProblemError:
    return ProblemError.retry(Kind.BUSY, "Too many large requests are under way. Send it again.", seconds=2)


def _declared_size(request: Request) -> int:
    return int(request.headers.get("content-length", -1))


class BodyReader:
    def __init__(self, max_bytes: int) -> None:
        self._max_bytes = max_bytes
        self._room = max(_FULL_BODIES_HELD * max_bytes, _FEWEST_BYTES_HELD)
        self._in_memory = 0

    async def read_small(self, request: Request) -> bytes | None:
        """An ordinary body, by the shortest way. Any other gives None, and is left for `read`."""
        if not 0 <= _declared_size(request) <= min(SMALL_BYTES, self._max_bytes):
            return None
        body = b""
        while (message := await request.receive())["type"] == "http.request":
            body += message["body"]
            if not message["more_body"]:
                return bytes(body)
        raise _cut_short()

    @asynccontextmanager
    async def read(self, request: Request) -> AsyncIterator[bytes | IO[bytes]]:
        """The body, or a file that holds it. It counts against the room for all bodies within the block."""
        self._check_size(_declared_size(request))
        with SpooledTemporaryFile(LARGE_BYTES) as file:
            size = await self._copy(request, file)
            in_memory = size if size <= min(LARGE_BYTES, _MOST_BYTES_IN_MEMORY - self._in_memory) else 0
            self._in_memory += in_memory
            try:
                file.seek(0)
                yield file.read() if in_memory == size else file
            finally:
                self._in_memory -= in_memory
                self._room += size

    async def _copy(self, request: Request, file: IO[bytes]) -> int:
        """Gives the body's size, which is taken from the room unless this fails."""
        size = 0
        try:
            async with asyncio.timeout(UPLOAD_SECONDS):
                async for chunk in request.stream():
                    size += len(chunk)
                    self._room -= len(chunk)
                    self._check_size(size)
                    if self._room < 0 and size > SMALL_BYTES:
                        raise _no_room()
                    file.write(chunk)
        except BaseException as error:
            self._room += size
            if isinstance(error, TimeoutError | ClientDisconnect):
                raise _cut_short() from None
            raise
        return size

    def _check_size(self, size: int) -> None:
        if size > self._max_bytes:
            detail = f"Send at most {self._max_bytes:,} bytes, or have NINEFOLD_MAX_BODY_BYTES raised."
            raise ProblemError(Kind.BODY_TOO_LARGE.problem(detail))

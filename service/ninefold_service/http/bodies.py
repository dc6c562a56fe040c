"""Takes in request bodies, within limits on their size, their number and the time that they take."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from starlette.requests import ClientDisconnect, Request

from ninefold_service.problems import Kind, ProblemError

UPLOAD_SECONDS = 120
SMALL_BYTES = 4096
_FULL_BODIES_HELD = 8
_FEWEST_BYTES_HELD = 32_000_000


class Intake:
    def __init__(self, max_bytes: int) -> None:
        self._max_bytes = max_bytes
        self._room = max(_FULL_BODIES_HELD * max_bytes, _FEWEST_BYTES_HELD)

    @asynccontextmanager
    async def body(self, request: Request) -> AsyncIterator[bytes]:
        """The body, which counts against the room for all bodies until the block ends."""
        declared = request.headers.get("content-length")
        if declared and int(declared) > self._max_bytes:
            raise self._too_large()
        if declared and int(declared) <= SMALL_BYTES:
            yield await request.body()
            return
        held = bytearray()
        size = 0
        try:
            try:
                async with asyncio.timeout(UPLOAD_SECONDS):
                    async for chunk in request.stream():
                        size += len(chunk)
                        self._room -= len(chunk)
                        self._check(size)
                        held += chunk
            except (TimeoutError, ClientDisconnect):
                detail = f"Send the whole body within {UPLOAD_SECONDS} seconds."
                raise ProblemError(Kind.BODY_TOO_SLOW.problem(detail), {"Connection": "close"}) from None
            body = bytes(held)
            held.clear()
            yield body
        finally:
            self._room += size

    def _check(self, size: int) -> None:
        if size > self._max_bytes:
            raise self._too_large()
        if self._room < 0:
            raise ProblemError.retry(Kind.BUSY, "Too many large requests are under way. Send it again.", 2)

    def _too_large(self) -> ProblemError:
        detail = f"Send at most {self._max_bytes:,} bytes, or have NINEFOLD_MAX_BODY_BYTES raised."
        return ProblemError(Kind.BODY_TOO_LARGE.problem(detail))

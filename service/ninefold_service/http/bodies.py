"""Takes in request bodies, within limits on their size, their number and the time that they take."""

import asyncio

from starlette.requests import Request

from ninefold_service.problems import Kind, ProblemError

UPLOAD_SECONDS = 120
SMALL_BYTES = 4096
_FULL_BODIES_HELD = 8
_FEWEST_BYTES_HELD = 32_000_000


def _cut_short() -> ProblemError:
    detail = f"Send the whole body, within {UPLOAD_SECONDS} seconds."
    return ProblemError(Kind.BODY_TOO_SLOW.problem(detail), {"Connection": "close"})


class Intake:
    def __init__(self, max_bytes: int) -> None:
        self._max_bytes = max_bytes
        self._room = max(_FULL_BODIES_HELD * max_bytes, _FEWEST_BYTES_HELD)

    async def take(self, request: Request) -> bytes:
        """The body, which counts against the room for all bodies until it is released."""
        declared = int(request.headers.get("content-length", -1))
        if declared > self._max_bytes:
            raise self._too_large()
        if 0 <= declared <= SMALL_BYTES:
            return await self._gather(request)
        try:
            async with asyncio.timeout(UPLOAD_SECONDS):
                return await self._gather(request)
        except TimeoutError:
            raise _cut_short() from None

    def release(self, body: bytes) -> None:
        self._room += len(body)

    async def _gather(self, request: Request) -> bytes:
        held = bytearray()
        try:
            while True:
                message = await request.receive()
                if message["type"] == "http.disconnect":
                    raise _cut_short()
                held += message["body"]
                self._room -= len(message["body"])
                if len(held) > self._max_bytes:
                    raise self._too_large()
                if self._room < 0 and len(held) > SMALL_BYTES:
                    detail = "Too many large requests are under way. Send it again."
                    raise ProblemError.retry(Kind.BUSY, detail, seconds=2)
                if not message["more_body"]:
                    return bytes(held)
        except BaseException:
            self._room += len(held)
            raise

    def _too_large(self) -> ProblemError:
        detail = f"Send at most {self._max_bytes:,} bytes, or have NINEFOLD_MAX_BODY_BYTES raised."
        return ProblemError(Kind.BODY_TOO_LARGE.problem(detail))

"""Who is calling."""

from collections.abc import Iterable
from hashlib import sha256

from starlette.requests import Request

from ninefold_service.problems import Kind, ProblemError


def _digest(key: str) -> str:
    return sha256(key.encode()).hexdigest()


class Access:
    def __init__(self, keys: Iterable[str], origins: Iterable[str]) -> None:
        self._origins = frozenset(origins)
        # Only digests are compared, so the time of a comparison tells nothing about a key.
        self._owners = frozenset(map(_digest, keys))

    def owner(self, request: Request) -> str:
        """Whose jobs the caller sees: the digest of the key, or everyone's if there are no keys."""
        if not self._owners:
            # Any page open in the user's browser can post a form to a service on loopback.
            is_foreign = request.method != "GET" and request.headers.get("sec-fetch-site") == "cross-site"
            if is_foreign and self._origins.isdisjoint(("*", request.headers.get("origin"))):
                detail = "Have this site listed in NINEFOLD_ALLOWED_ORIGINS, or use the service's own page."
                raise ProblemError(Kind.CROSS_SITE.problem(detail))
            return ""
        scheme, _, key = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() == "bearer" and (owner := _digest(key.strip())) in self._owners:
            return owner
        problem = Kind.UNAUTHORIZED.problem(
            "Give one of the service's keys. A program sends it as a bearer token."
        )
        raise ProblemError(problem, {"WWW-Authenticate": "Bearer"})

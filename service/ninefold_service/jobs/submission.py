"""A request on its way to becoming a job."""

from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256

from ninefold.operation import AnyOperation
from ninefold.schema import Request


def _digest(text: str) -> str:
    return sha256(text.encode()).hexdigest()


def _stored(request: Request, fields: set[str] | None = None) -> str:
    """What was left unset stays so, as it may be inherited or refused."""
    return request.model_dump_json(include=fields, exclude_unset=True, by_alias=True)


@dataclass(frozen=True)
class Submission:
    operation: AnyOperation
    parsed: Request
    cost: float
    owner: str
    idempotency_key: str | None
    """Without the quotes that its header may have had."""

    @cached_property
    def request(self) -> str:
        return _stored(self.parsed)

    @cached_property
    def fingerprint(self) -> str:
        return _digest(f"{self.operation.name} {self.request}")

    @property
    def key_digests(self) -> list[str]:
        """The digest to store, then the one that format 1 stored for a quoted key; none without a key."""
        key = self.idempotency_key
        return [_digest(key), _digest(f'"{key}"')] if key else []

    def parts(self) -> list[str]:
        """Each part as the fields in which it differs from the whole, so that a `base` is stored once."""
        pieces = self.operation.parts.split(self.parsed) if self.operation.parts else ()
        return [self._difference(piece) for piece in pieces] if len(pieces) > 1 else []

    def _difference(self, piece: Request) -> str:
        fields = {name: getattr(piece, name) for name in type(piece).model_fields}
        changed = {name: value for name, value in fields.items() if value != getattr(self.parsed, name)}
        # The copy counts a field as set even where the part returns it to its default.
        return _stored(piece.model_copy(update=changed), set(changed))

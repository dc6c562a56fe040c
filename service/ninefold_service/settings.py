"""What an operator may set, each by an environment variable: `NINEFOLD_` and the name in capitals."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Literal

from platformdirs import user_data_path
from pydantic import Field, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict
from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError

from ninefold.schema import ANY_CASE
from ninefold_service import quotas

_YEAR = 365 * 86_400
# What the service's own processes hold, and what an ordinary solve does with the compiler loaded.
_SERVICE_MEGABYTES = 400
_SOLVE_MEGABYTES = 300


def _concurrency() -> int:
    room = (quotas.megabytes() - _SERVICE_MEGABYTES) / (2 * _SOLVE_MEGABYTES)
    return int(max(1, min(quotas.cores(), room)))


def _job_megabytes() -> int:
    return int(max(_SOLVE_MEGABYTES, min(4000, quotas.megabytes() - _SERVICE_MEGABYTES)))


def _postgresql_url(text: str) -> URL:
    """SQLAlchemy reads a plain URL, and libpq the rest: several hosts, a socket's folder, `dbname=…`."""
    with suppress(ArgumentError, ValueError):
        if not re.search("[%,]", (url := make_url(text)).host or ""):
            return url.set(drivername="postgresql+psycopg")
    from psycopg import ProgrammingError, conninfo

    try:
        given = {name: str(value) for name, value in conninfo.conninfo_to_dict(text).items()}
    except ProgrammingError:
        raise ValueError from None
    if "port" in given and "," not in given["port"]:
        given["port"] = ",".join(given["port"] for _ in given.get("host", "").split(","))
    return URL.create("postgresql+psycopg", database=given.pop("dbname", None), query=given)


def _embedded_store() -> str:
    return f"sqlite:///{user_data_path('ninefold', appauthor=False) / 'jobs.sqlite'}"


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="NINEFOLD_", env_ignore_empty=True, frozen=True, allow_inf_nan=False
    )

    database_url: str = Field(default_factory=_embedded_store, repr=False)
    api_keys: Annotated[tuple[str, ...], NoDecode] = Field((), repr=False)
    root_path: str = ""
    """The prefix under which a proxy serves the API, such as `/ninefold`."""
    allowed_origins: Annotated[tuple[str, ...], NoDecode] = ()
    """Web sites whose pages may call the API."""

    quick_seconds: float = Field(0.5, ge=0, le=60)
    """A solve that is expected to take longer becomes a job."""
    max_body_bytes: int = Field(10_000_000, ge=1000, le=500_000_000)
    max_jobs: int = Field(10_000, ge=1)
    """Unfinished jobs in the store."""
    max_jobs_per_key: int = Field(1000, ge=1)

    concurrency: int = Field(default_factory=_concurrency, ge=1, le=1024)
    """Long jobs that one worker runs at once. It runs as many short ones beside them."""
    cores: int = Field(default_factory=quotas.cores, ge=1, le=1024)
    """Shared among the jobs that one worker runs."""
    short_job_seconds: float = Field(5, gt=0, le=_YEAR)
    job_seconds: float = Field(6 * 3600, gt=0, le=_YEAR)
    job_megabytes: int = Field(default_factory=_job_megabytes, ge=200, le=100_000_000)
    precompile: bool = True
    """Whether a worker readies the compiled solvers as it starts, or leaves that to the first job."""
    retention_seconds: float = Field(7 * 86_400, gt=0, le=100 * _YEAR)
    takeover_seconds: float = Field(10, ge=1, le=86_400)
    """How long a worker may be silent before its jobs go to another."""

    heartbeat_file: Path | None = None
    """Touched by a worker whenever it has reached the store, for a health check to look at."""

    log_level: Annotated[Literal["debug", "info", "warning", "error"], ANY_CASE] = "info"
    log_format: Annotated[Literal["json", "text"], ANY_CASE] | None = None
    """By default text on a terminal, and JSON elsewhere."""

    @field_validator("api_keys", mode="before")
    @classmethod
    def _split_keys(cls, value: object) -> object:
        if not isinstance(value, str):
            return value
        keys = tuple(key for part in value.split(",") if (key := part.strip()))
        if not keys or not all(key.isascii() and key.isprintable() for key in keys):
            raise ValueError("give one or more keys in printable ASCII, with commas between them")
        return keys

    @field_validator("root_path")
    @classmethod
    def _plain_prefix(cls, path: str) -> str:
        path = f"/{path.strip('/')}".rstrip("/")
        if not re.fullmatch(r"(/[\w.~-]+)*", path, re.ASCII):
            raise ValueError("give a path such as /ninefold, of letters, digits and . _ ~ -")
        return path

    @field_validator("allowed_origins", mode="before")
    @classmethod
    def _split_origins(cls, value: object) -> object:
        if not isinstance(value, str):
            return value
        origins = tuple(each.rstrip("/") for each in value.lower().replace(",", " ").split())
        if not all(re.fullmatch(r"\*|https?://[^/]+", each) for each in origins):
            raise ValueError("give origins such as https://app.example.com, with commas between them")
        return origins

    @field_validator("database_url")
    @classmethod
    def _known_database(cls, text: str) -> str:
        with suppress(ArgumentError, ValueError, RuntimeError):
            if re.match(r"postgres(ql)?(\+psycopg)?://|\w+ *=", text):
                url = _postgresql_url(text.replace("+psycopg://", "://", 1))
                url.get_dialect()().create_connect_args(url)  # Refuses a port that is no number.
                return url.render_as_string(hide_password=False)
            url = make_url(text)
            if url.drivername == "sqlite" and not url.host and url.database and url.database != ":memory:":
                return url.set(database=str(Path(url.database).expanduser())).render_as_string()
        raise ValueError("give sqlite:///path/to/file or postgresql://user:password@host/database")

"""`ninefold serve` and `ninefold worker`. Their imports are heavy, so they wait until a command runs."""

import ipaddress
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

if TYPE_CHECKING:
    from ninefold_service.settings import Settings

Concurrency = Annotated[
    int | None,
    typer.Option(min=1, show_default="one for each core", help="How many long jobs to run at once."),
]


def _fail(message: str) -> NoReturn:
    typer.echo(f"Error: {message}", err=True)
    raise typer.Exit(2)


def _settings(concurrency: int | None) -> "Settings":
    from pydantic import ValidationError

    from ninefold_service.settings import Settings

    try:
        return Settings(concurrency=concurrency) if concurrency else Settings()
    except ValidationError as error:
        # Pydantic's own text would repeat the value, which may be a secret.
        _fail(" ".join(f"NINEFOLD_{str(each['loc'][0]).upper()}: {each['msg']}." for each in error.errors()))


@contextmanager
def _usable_store() -> Iterator[None]:
    from ninefold_service.jobs.database import StoreUnusableError

    try:
        yield
    except StoreUnusableError as error:
        _fail(str(error))


def _listen(host: str, port: int, *, anyone_may_call: bool) -> socket.socket:
    try:
        family, _, _, _, address = socket.getaddrinfo(
            host or None, port, type=socket.SOCK_STREAM, flags=socket.AI_PASSIVE
        )[0]
        if not anyone_may_call and not ipaddress.ip_address(address[0]).is_loopback:
            _fail(f"Others could use a service on {host}. Set NINEFOLD_API_KEYS, or pass --allow-anonymous.")
        return socket.create_server(address, family=family, backlog=2048)
    except (OSError, UnicodeError) as error:
        _fail(f"Cannot listen on {host}, port {port}: {error}. Choose another --host or --port.")


def serve(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="The port; 0 takes any free one.")] = 8000,
    worker: Annotated[
        bool, typer.Option(help="Run jobs here too, or leave them to `ninefold worker`.")
    ] = True,
    concurrency: Concurrency = None,
    allow_anonymous: Annotated[
        bool, typer.Option("--allow-anonymous", help="Listen beyond loopback without NINEFOLD_API_KEYS.")
    ] = False,
) -> None:
    """Serve the API, the web page and, unless told otherwise, a worker."""
    settings = _settings(concurrency)
    listener = _listen(host, port, anyone_may_call=allow_anonymous or bool(settings.api_keys))

    from ninefold_service.processes import run_api

    with listener, _usable_store():
        run_api(settings, listener, with_worker=worker)


def worker(concurrency: Concurrency = None) -> None:
    """Run jobs from the store at NINEFOLD_DATABASE_URL."""
    settings = _settings(concurrency)

    from ninefold_service.processes import run_worker

    with _usable_store():
        run_worker(settings)

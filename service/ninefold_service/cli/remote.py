"""Solves a request on a server, and follows the job if it becomes one."""

import contextlib
import json
import time
from typing import Any

import httpx

from ninefold.progress import Listener
from ninefold_service.cli.reading import Upload
from ninefold_service.cli.status import CommandError, Status

OUTAGE_SECONDS = 60
"""How long a server may be away while a job is followed. Jobs outlive a restart."""
_BUSY = (429, 502, 503, 504)


def solve_there(
    url: str, key: str | None, path: str, data: object, listener: Listener, *, as_csv: bool
) -> str:
    """The body of the server's answer."""
    if key and not (key.isascii() and key.isprintable() and key == key.strip()):
        raise CommandError(Status.BAD_REQUEST, "An API key is printable ASCII, with no space at its ends.")
    headers = {"Authorization": f"Bearer {key}"} if key else {}
    accept = {"Accept": "text/csv" if as_csv else "application/json"}
    try:
        with httpx.Client(base_url=url, headers=headers, timeout=httpx.Timeout(120, connect=10)) as client:
            response = _submit(client, path, data, accept)
            if response.status_code == 202:
                response = _follow(client, _json(response), listener, accept)
    except (httpx.InvalidURL, httpx.UnsupportedProtocol):
        raise CommandError(Status.BAD_REQUEST, "Give --url in full, such as http://127.0.0.1:8000.") from None
    except httpx.HTTPError as error:
        raise CommandError(Status.NO_ANSWER, f"No answer from the server at --url: {error}.") from None
    if response.status_code != 200:
        raise _failure(response)
    if not as_csv and "operation" not in _json(response):
        raise _stranger(response)
    return response.text


def _submit(client: httpx.Client, path: str, data: object, accept: dict[str, str]) -> httpx.Response:
    if isinstance(data, Upload):
        kind, content, query = data.media_type, data.content, data.options
    else:
        kind, content, query = "application/json", json.dumps(data).encode(), {}
    return client.post(path, content=content, params=query, headers=accept | {"Content-Type": kind})


def _follow(
    client: httpx.Client, job: dict[str, Any], listener: Listener, accept: dict[str, str]
) -> httpx.Response:
    path = f"/jobs/{job['id']}"
    try:
        while job["status"] in ("queued", "running"):
            listener(job["progress"], job["message"] or job["status"])
            response = _get_patiently(client, path, {"Prefer": "wait=1"})
            if response.status_code != 200:
                return response
            job = _json(response)
    except KeyboardInterrupt:
        with contextlib.suppress(httpx.HTTPError):
            client.post(f"{path}/cancel", timeout=5)
        raise
    return _get_patiently(client, f"{path}/result", accept)


def _get_patiently(client: httpx.Client, path: str, headers: dict[str, str]) -> httpx.Response:
    deadline = time.monotonic() + OUTAGE_SECONDS
    while time.monotonic() < deadline:
        with contextlib.suppress(httpx.TransportError):
            if (response := client.get(path, headers=headers)).status_code not in _BUSY:
                return response
        time.sleep(1)
    raise CommandError(
        Status.NO_ANSWER, f"The server has been away for {OUTAGE_SECONDS} s. Ask it later for {path}."
    )


def _json(response: httpx.Response) -> dict[str, Any]:
    with contextlib.suppress(ValueError):
        if isinstance(body := response.json(), dict):
            return body
    raise _stranger(response)


def _stranger(response: httpx.Response) -> CommandError:
    return CommandError(
        Status.NO_ANSWER,
        f"The reply ({response.status_code} {response.reason_phrase}) is not Ninefold's. Check --url.",
    )


def _failure(response: httpx.Response) -> CommandError:
    problem = _json(response)
    if response.status_code == 401:
        return CommandError(Status.NO_ANSWER, "The server wants a valid key. Set NINEFOLD_API_KEY.")
    invalid = problem.get("type") in ("/problems/invalid-request", "/problems/body-too-large")
    faults = [(each["pointer"], each["detail"]) for each in problem.get("errors") or ()]
    whole = [("", str(problem.get("detail") or response.reason_phrase))]
    return CommandError(Status.BAD_REQUEST if invalid else Status.NO_ANSWER, *(faults or whole))

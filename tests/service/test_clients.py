"""Any correct HTTP/1.1 client is served: directly, under a proxy's prefix, or from an allowed origin."""

import json
import re
import socket
import subprocess
import time
from contextlib import suppress
from pathlib import Path
from urllib.parse import urljoin

import pytest

from tests.needs import program
from tests.processes import Client, Fleet, eventually, free_port
from tests.reference import close
from tests.samples import ONE_UNIT

BODY = json.dumps(ONE_UNIT).encode()
SIZED = b"Content-Length: %d\r\n\r\n%s" % (len(BODY), BODY)
CHUNKED = b"Transfer-Encoding: chunked\r\n\r\n%x\r\n%s\r\n0\r\n\r\n" % (len(BODY), BODY)
POST = b"POST /series HTTP/1.1\r\nHost: test\r\n"
H2C = b"Connection: Upgrade, HTTP2-Settings\r\nUpgrade: h2c\r\nHTTP2-Settings: AAMAAABk\r\n"
LAST = POST + b"Connection: close\r\n" + SIZED
ORIGIN = "https://app.example.com"
NGINX = """
daemon off; master_process off; pid nginx.pid; events {{}}
http {{
  access_log off; client_body_temp_path .; proxy_temp_path .;
  fastcgi_temp_path .; uwsgi_temp_path .; scgi_temp_path .;
  server {{ listen 127.0.0.1:{port}; location /ninefold/ {{ proxy_pass {target}; }} }}
}}
"""


def exchange(api, *pieces):
    """All that the service sends back until it closes the connection."""
    with socket.create_connection((api.base_url.host, api.base_url.port), timeout=60) as connection:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        for piece in pieces:
            connection.sendall(piece)
            time.sleep(0.01)
        return b"".join(iter(lambda: connection.recv(65536), b""))


CONVERSATIONS = {
    "an offer of h2c": ([POST + H2C + SIZED, LAST], 2),
    "the offer cut into pieces": ([POST + H2C[:30], H2C[30:] + SIZED[:-50], SIZED[-50:], LAST], 2),
    "the offer with chunks": ([POST + H2C + CHUNKED, LAST], 2),
    "offers on later requests, pipelined": ([POST + SIZED + 2 * (POST + H2C + SIZED) + LAST], 4),
    "an offer of a WebSocket": ([POST + b"Connection: upgrade\r\nUpgrade: websocket\r\n" + SIZED, LAST], 2),
    "waiting for 100 Continue": ([POST + b"Expect: 100-continue\r\n" + SIZED[: -len(BODY)], BODY, LAST], 2),
    "a trailer": ([POST + CHUNKED[:-2] + b"Checksum: none\r\n\r\n", LAST], 2),
    "a whole URL as the target": ([LAST.replace(b"/series", b"http://test/series")], 1),
    "a last slash": ([LAST.replace(b"/series", b"/series/")], 1),
    "HTTP/1.0": ([b"POST /series HTTP/1.0\r\n" + SIZED], 1),
}


@pytest.mark.parametrize("name", CONVERSATIONS)
def test_every_request_of_a_connection_is_answered(api, name):
    pieces, count = CONVERSATIONS[name]
    answers = re.findall(rb'"availability":([\d.]+)', exchange(api, *pieces))
    assert [*map(float, answers)] == count * [close(0.999, 1e-12)]


@pytest.mark.parametrize("start", [b"\x16\x03\x01\x02\x00", b"CONNECT test:1 HTTP/1.1\r\nHost: test\r\n\r\n"])
def test_what_is_no_request_gets_a_problem(api, start):
    head, _, body = exchange(api, start).partition(b"\r\n\r\n")
    assert head.startswith(b"HTTP/1.1 400")
    assert json.loads(body)["type"] == "/problems/bad-http"


def test_the_default_client_of_java(server):
    java = Path(program("javac")).with_name("java")
    command = [
        java,
        "-XX:TieredStopAtLevel=1",
        Path(__file__).with_name("Caller.java"),
        f"{server}/series",
        BODY,
    ]
    lines = subprocess.check_output(command, timeout=120).splitlines()
    assert [json.loads(line).get("availability") for line in lines] == 3 * [close(0.999, 1e-12)]


def test_a_key_in_quotes_is_the_same_key(api):
    spellings = ['"a\\"b\\\\"', 'a"b\\', "another"]
    quoted, bare, other = (api.submit("/series", ONE_UNIT, **{"Idempotency-Key": each}) for each in spellings)
    assert quoted == bare != other


@pytest.fixture(scope="module")
def prefixed(tmp_path_factory):
    with Fleet(tmp_path_factory.mktemp("prefixed"), root_path="/ninefold", allowed_origins=ORIGIN) as fleet:
        yield fleet.serve().url


@pytest.fixture(params=["/", ""], ids=["the prefix is stripped", "the prefix is kept"])
def proxied(request, prefixed, tmp_path):
    """A client of nginx, which serves nothing outside the prefix."""
    port = free_port()
    (tmp_path / "nginx.conf").write_text(NGINX.format(port=port, target=prefixed + request.param))
    command = [program("nginx", "/usr/sbin/nginx"), "-p", tmp_path, "-c", "nginx.conf", "-e", "stderr"]

    def listens():
        assert nginx.poll() is None
        with suppress(ConnectionError), socket.create_connection(("127.0.0.1", port)):
            return True

    with subprocess.Popen(command) as nginx, Client(f"http://127.0.0.1:{port}") as client:
        try:
            eventually(listens)
            yield client
        finally:
            nginx.kill()


def test_a_job_behind_a_proxy(proxied):
    accepted = proxied.post("/ninefold/series/", json=ONE_UNIT, headers={"Prefer": "respond-async"})
    assert proxied.get(accepted.headers["Location"]).json()["id"] == accepted.json()["id"]
    waited = proxied.post("/ninefold/series", json=ONE_UNIT, headers={"Prefer": "respond-async, wait=90"})
    assert proxied.get(waited.headers["Content-Location"]).json()["availability"] == close(0.999, 1e-12)
    assert "`/series`" in proxied.post("/ninefold/serie").json()["detail"]


@pytest.mark.parametrize("page", ["/ninefold/", "/ninefold/docs", "/ninefold/docs/"])
def test_the_pages_stay_under_the_prefix(proxied, page):
    addresses = re.findall(r"""(?:src=|href=|url: )["']([^"'#]+)["']""", proxied.get(page).text)
    assert len(addresses) >= 3
    assert [each for each in addresses if not proxied.get(urljoin(page, each)).is_success] == []
    assert proxied.get("/ninefold/openapi.json").json()["servers"] == [{"url": "/ninefold"}]


def preflight(api, origin):
    headers = {
        "Origin": origin,
        "Access-Control-Request-Method": "POST",
        "Access-Control-Request-Headers": "authorization,idempotency-key,prefer",
    }
    return api.options("/series", headers=headers).headers


def post_from(api, origin, request, **headers):
    return api.post(
        "/series", json=request, headers={"Origin": origin, "Sec-Fetch-Site": "cross-site"} | headers
    )


def test_a_page_of_an_allowed_origin_reads_jobs_and_problems(prefixed):
    with Client(prefixed) as api:
        assert "idempotency-key" in preflight(api, ORIGIN)["Access-Control-Allow-Headers"]
        replies = [post_from(api, ORIGIN, ONE_UNIT, Prefer="respond-async"), post_from(api, ORIGIN, {})]
    assert [reply.status_code for reply in replies] == [202, 422]
    for headers in (reply.headers for reply in replies):
        assert headers["Access-Control-Allow-Origin"] == ORIGIN
        assert {"Location", "Retry-After"} <= set(headers["Access-Control-Expose-Headers"].split(", "))


def test_no_other_origin_is_allowed(prefixed, server):
    for url, origin in ((prefixed, ORIGIN + ".example.org"), (server, ORIGIN)):
        with Client(url) as api:
            assert "Access-Control-Allow-Origin" not in preflight(api, origin)
            assert post_from(api, origin, ONE_UNIT).json()["type"] == "/problems/cross-site"

"""Whatever is wrong with a request, the reply is a problem that says what to do."""

import json
import re
import socket
from contextlib import closing

import pytest

from ninefold_service.http.decoding import MAX_CONTAINERS, MAX_DEPTH, MAX_MEMBERS

LAW = '{"family": "exponential", "mean": 4}'
GOOD = f'{{"units": 2, "lifetime": {LAW}, "repair": {LAW}}}'


def problem(reply, status):
    assert (reply.status_code, reply.headers["Content-Type"]) == (status, "application/problem+json")
    assert reply.json()["status"] == status
    return reply.json()


BAD_BODIES = {
    "empty": ("", "", "empty"),
    "cut short": (GOOD[:-1], "", "line 1, column"),
    "a list": ("[]", "", "JSON object"),
    "null": ("null", "", "JSON object"),
    "not text": (b'{"\xff\xfe', "", "UTF-8"),
    "NaN": (GOOD.replace("4", "NaN", 1), "/lifetime/mean", "finite"),
    "1e999": (GOOD.replace("4", "1e999", 1), "/lifetime/mean", "finite"),
    "a huge integer": (GOOD.replace("4", "9" * 400, 1), "/lifetime/mean", "number"),
    "an endless integer": (GOOD.replace("2", "9" * 5000), "", "digits"),
    "false for a number": (GOOD.replace("2", "false"), "/units", "whole number"),
    "a field twice": (GOOD.replace('"units": 2', '"units": 2, "units": 3'), "", '"units" is given twice'),
    "half a character": (GOOD.replace("exponential", "\\ud800", 1), "/lifetime", ""),
    "half a character in a name": (GOOD.replace('"units": 2', '"units": 2, "\\ud800": 1'), "", ""),
    "nested to the limit": ("[" * MAX_DEPTH + "]" * MAX_DEPTH, "", "JSON object"),
    "nested past it": ("[" * (MAX_DEPTH + 1) + "]" * (MAX_DEPTH + 1), "", f"at most {MAX_DEPTH} deep"),
    "nested without end": ('{"a":' * 100_000, "", f"at most {MAX_DEPTH} deep"),
    "too many lists": ("[" + "[]," * MAX_CONTAINERS + "[]]", "", f"{MAX_CONTAINERS:,} objects"),
    "too many fields": (json.dumps(dict.fromkeys(range(MAX_MEMBERS + 1))), "", f"{MAX_MEMBERS} fields"),
}


@pytest.mark.parametrize("name", BAD_BODIES)
def test_a_bad_body(api, name):
    body, pointer, remedy = BAD_BODIES[name]
    error = problem(api.post("/series", content=body), 422)["errors"][0]
    assert error["pointer"].startswith(pointer)
    assert remedy in error["detail"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_json_is_read_as_curl_and_powershell_send_it(api, encoding):
    form = {"Content-Type": "application/x-www-form-urlencoded"}
    assert api.post("/series", content=GOOD.encode(encoding), headers=form).status_code == 200


def test_a_query_is_not_silently_ignored(api):
    errors = problem(api.post("/series?time_unit=day", content=GOOD), 422)["errors"]
    assert errors[0]["pointer"] == "/time_unit"


def test_forms_that_cannot_be_read(api):
    assert "--data-binary" in problem(api.post("/fit", files={"file": b"1\n2\n"}), 415)["detail"]
    problem(api.post("/series", content=GOOD, headers={"Content-Encoding": "gzip"}), 415)


def test_wrong_routes_and_methods(api):
    assert "`/series`" in problem(api.post("/serie", content=GOOD), 404)["detail"]
    for path in ("/jobs/%00", "/jobs/" + "0" * 32, "/static/none.js", "/problems/none"):
        problem(api.get(path), 404)
    wrong = api.get("/series")
    assert problem(wrong, 405)["type"] == "/problems/method-not-allowed"
    assert wrong.headers["Allow"] == "POST"


def test_another_site_cannot_use_a_service_without_keys(api):
    problem(api.post("/series", content=GOOD, headers={"Sec-Fetch-Site": "cross-site"}), 403)
    assert api.post("/series", content=GOOD, headers={"Sec-Fetch-Site": "same-origin"}).status_code == 200


def start_upload(api, size):
    connection = socket.create_connection((api.base_url.host, api.base_url.port), timeout=60)
    connection.sendall(b"POST /series HTTP/1.1\r\nHost: test\r\nContent-Length: %d\r\n\r\n" % size)
    return closing(connection)


def test_a_large_body_is_refused_before_it_is_sent(api):
    with start_upload(api, 10_000_001) as connection:
        assert connection.recv(100).startswith(b"HTTP/1.1 413")
    assert api.post("/series", content=GOOD.ljust(10_000_000)).status_code == 200


def test_endless_headers_are_cut_off(api):
    assert api.get("/health", headers={"Cookie": "a" * 60_000}).status_code == 200
    with closing(socket.create_connection((api.base_url.host, api.base_url.port), timeout=60)) as connection:
        connection.sendall(b"GET /health HTTP/1.1\r\nCookie: ")
        with pytest.raises(ConnectionError):
            connection.sendall(b"a" * 50_000_000)


def test_a_problem_does_not_repeat_megabytes(api):
    reply = api.post("/series", content=GOOD.replace("units", "u" * 1_000_000))
    assert len(problem(reply, 422)["errors"]) == 2
    assert len(reply.content) < 10_000


def test_a_large_body_of_undeclared_size_is_refused(api):
    problem(api.post("/series", content=(b" " * 1_000_000 for _ in range(11))), 413)
    # A chain may be larger: this one is read, and lacks its states.
    assert api.post("/markov", content=b"{}".ljust(11_000_000)).status_code == 422


def test_abandoned_uploads_give_their_room_back(api):
    for _ in range(10):
        with start_upload(api, 10_000_000) as connection:
            connection.sendall(b" " * 9_000_000)
    assert api.post("/series", content=GOOD.ljust(10_000_000)).status_code == 200


def test_every_reply_has_a_request_id(api):
    own = [api.get(path).headers["X-Request-Id"] for path in ("/health", "/health", "/none", "/jobs/1")]
    assert len(set(own)) == 4
    assert api.get("/health", headers={"X-Request-Id": "a-1"}).headers["X-Request-Id"] == "a-1"
    assert '"' not in api.get("/health", headers={"X-Request-Id": 'a", "b'}).headers["X-Request-Id"]


def test_the_api_page_needs_no_other_host(api):
    addresses = re.findall(r'(?:src|href)="([^"]+)"', api.get("/docs").text)
    assert len(addresses) >= 2
    assert all(address.startswith("/") and api.get(address).is_success for address in addresses)

"""A sweep against separate requests.

10,000 small `/series` points (10 units, 3 spares, 2 repairers), from a real server on 127.0.0.1. Each
time runs from the first byte sent to the last answer parsed, the queue included. The
separate requests go one after another over one open connection.
"""

import json
from http.client import HTTPConnection
from tempfile import TemporaryDirectory
from urllib.parse import urlsplit

from benchmarks.harness import Row, best_time, duration
from tests.processes import Client, Fleet

RATES = [1e-4 * (1 + step) for step in range(100)]
MEANS = [1 + step / 4 for step in range(100)]


def _pool(rate: float, mean: float) -> dict[str, object]:
    return {
        "units": 10,
        "spares": 3,
        "repairers": 2,
        "lifetime": {"family": "exponential", "rate": rate},
        "repair": {"family": "exponential", "mean": mean},
    }


def run() -> list[Row]:
    pools = [_pool(rate, mean) for rate in RATES for mean in MEANS]
    vary = [{"parameter": "lifetime.rate", "values": RATES}, {"parameter": "repair.mean", "values": MEANS}]
    found: dict[str, list[float]] = {}
    with TemporaryDirectory() as folder, Fleet(folder) as fleet, Client(fleet.serve().url) as client:

        def sweep() -> None:
            reply = client.solve("/series/sweep", {"base": pools[0], "vary": vary})
            found["sweep"] = [point["result"]["mttf"] for point in reply.json()["points"]]

        def with_httpx() -> None:
            found["httpx"] = [client.post("/series", json=pool).json()["mttf"] for pool in pools]

        def with_http_client() -> None:
            connection, found["http.client"] = HTTPConnection(urlsplit(str(client.base_url)).netloc), []
            for pool in pools:
                connection.request("POST", "/series", json.dumps(pool), {"Content-Type": "application/json"})
                found["http.client"].append(json.load(connection.getresponse())["mttf"])
            connection.close()

        ours, usual, lean = best_time(sweep, 4), best_time(with_httpx, 1), best_time(with_http_client, 2)
    assert found["sweep"] == found["httpx"] == found["http.client"]
    against = {"HTTPX, as the Python client sends them": usual, "the leaner `http.client`": lean}
    return [
        Row(
            "10,000 points",
            duration(ours),
            f"Separately, from {name}: {duration(theirs)}",
            f"{ours / theirs:.2f} of it",
        )
        for name, theirs in against.items()
    ]

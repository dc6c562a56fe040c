"""The routes for whoever runs the service, and the page behind each problem's `type`."""

from collections.abc import Iterator
from typing import Literal

from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, CollectorRegistry, Metric, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.registry import Collector
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route

from ninefold.schema import Answer
from ninefold.version import __version__
from ninefold_service.http.jobs import AsyncStore
from ninefold_service.http.replies import json_reply
from ninefold_service.jobs.records import UNFINISHED
from ninefold_service.jobs.store import Census
from ninefold_service.jobs.tables import LANES
from ninefold_service.problems import Kind, ProblemError, StoreUnavailableError

_PROBE_SECONDS = 3


class Health(Answer):
    """The service is at work."""

    status: Literal["ok"]
    """Always `ok`; trouble gives a problem, or no reply."""
    version: str
    """The release of Ninefold."""


class _StoreMetrics(Collector):
    def __init__(self, census: Census | None) -> None:
        self._census = census

    def collect(self) -> Iterator[Metric]:
        census = self._census
        yield GaugeMetricFamily("ninefold_store_up", "1 if the job store answers.", int(census is not None))
        if census is None:
            return
        yield GaugeMetricFamily("ninefold_workers", "Workers that are alive.", census.workers)
        depth = GaugeMetricFamily(
            "ninefold_queue_depth", "Unfinished jobs and parts.", labels=["lane", "status"]
        )
        for lane in LANES:
            for status in UNFINISHED:
                depth.add_metric([lane, status], census.unfinished.get((lane, status), 0))
        yield depth
        ended = CounterMetricFamily("ninefold_jobs_finished", "Jobs by their outcome.", labels=["status"])
        for outcome, total in sorted(census.outcomes.items()):
            ended.add_metric([outcome], total)
        yield ended


def status_routes(jobs: AsyncStore, registry: CollectorRegistry) -> list[Route]:
    async def health(_request: Request) -> Response:
        return json_reply(Health(status="ok", version=__version__))

    async def ready(request: Request) -> Response:
        await jobs.call(jobs.store.check_ready, seconds=_PROBE_SECONDS)
        return await health(request)

    async def metrics(_request: Request) -> Response:
        try:
            census = await jobs.call(jobs.store.census, seconds=_PROBE_SECONDS)
        except (ProblemError, StoreUnavailableError):
            census = None
        text = generate_latest(registry) + generate_latest(_StoreMetrics(census))
        return Response(text, media_type=CONTENT_TYPE_PLAIN_0_0_4)

    async def problem_type(request: Request) -> Response:
        for kind in Kind:
            if kind.uri == f"/problems/{request.path_params['kind']}":
                return PlainTextResponse(f"{kind.title} (HTTP {kind.status}). `detail` says what to do.\n")
        raise ProblemError(Kind.NOT_FOUND.problem("There is no such kind of problem."))

    return [
        Route("/health", health),
        Route("/ready", ready),
        Route("/metrics", metrics),
        Route("/problems/{kind}", problem_type),
    ]

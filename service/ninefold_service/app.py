"""Puts the routes together."""

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline
from prometheus_client import CollectorRegistry, ProcessCollector
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response

from ninefold.catalog import OPERATIONS
from ninefold.validation import suggestion
from ninefold_service.http.access import Access
from ninefold_service.http.envelope import Envelope
from ninefold_service.http.jobs import Desk, job_routes
from ninefold_service.http.operations import Computations
from ninefold_service.http.quick import QuickSolver
from ninefold_service.http.replies import problem_reply
from ninefold_service.http.spec import openapi_document
from ninefold_service.http.status import status_routes
from ninefold_service.jobs.store import JobStore
from ninefold_service.page import add_page
from ninefold_service.problems import Kind
from ninefold_service.settings import Settings


async def _no_route(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException) and error.status_code == 405:
        allowed = (error.headers or {}).get("Allow", "GET, HEAD")
        problem = Kind.METHOD_NOT_ALLOWED.problem(f"Use {allowed}. Every route is described at /docs.")
        return problem_reply(problem, {"Allow": allowed})
    known = [*(each.path for each in OPERATIONS.values()), "/jobs", "/docs"]
    return problem_reply(
        Kind.NOT_FOUND.problem(f"There is no such route. {suggestion(request.scope['path'], known)}")
    )


def create_app(settings: Settings, store: JobStore) -> FastAPI:
    access, quick = Access(settings.api_keys), QuickSolver(settings.quick_seconds)
    desk, registry = Desk(store, quick), CollectorRegistry()
    ProcessCollector(registry=registry)
    routes = [
        *Computations(settings, access, quick, desk).routes(),
        *job_routes(desk, access),
        *status_routes(desk, registry),
    ]
    app = FastAPIOffline(
        title="Ninefold",
        redoc_url=None,
        routes=[*routes],
        exception_handlers={HTTPException: _no_route},
        # Swagger UI would send the spec's address to an outside validator.
        swagger_ui_parameters={"validatorUrl": None, "defaultModelsExpandDepth": 0},
        telemetry={"auto_configure": False, "tracing": False, "metrics": False, "logs": False},
    )
    app.openapi = openapi_document  # type: ignore[method-assign]
    app.state.desk = desk
    app.add_middleware(Envelope, routes=routes, registry=registry)
    add_page(app)
    return app

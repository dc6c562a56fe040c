"""Puts the routes together."""

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline
from prometheus_client import CollectorRegistry, ProcessCollector
from starlette.exceptions import HTTPException
from starlette.middleware.cors import CORSMiddleware
from starlette.requests import Request
from starlette.responses import Response

from ninefold.catalog import OPERATIONS
from ninefold.validation import suggestion
from ninefold_service.http.access import Access
from ninefold_service.http.jobs import AsyncStore, job_routes
from ninefold_service.http.middleware import RequestMiddleware
from ninefold_service.http.operations import OperationRoutes
from ninefold_service.http.replies import problem_reply
from ninefold_service.http.spec import REPLY_HEADERS, openapi_document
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
    path = request.scope["path"].removeprefix(request.scope["root_path"])
    return problem_reply(Kind.NOT_FOUND.problem(f"There is no such route. {suggestion(path, known)}"))


def create_app(settings: Settings, store: JobStore) -> FastAPI:
    access = Access(settings.api_keys, settings.allowed_origins)
    jobs, registry = AsyncStore(store), CollectorRegistry()
    ProcessCollector(registry=registry)
    routes = [
        *OperationRoutes(settings, access, jobs).routes(),
        *job_routes(jobs, access),
        *status_routes(jobs, registry),
    ]
    app = FastAPIOffline(
        title="Ninefold",
        redoc_url=None,
        root_path=settings.root_path,
        redirect_slashes=False,
        routes=[*routes],
        exception_handlers={HTTPException: _no_route},
        # Swagger UI would send the spec's address to an outside validator.
        swagger_ui_parameters={"validatorUrl": None, "defaultModelsExpandDepth": 0},
        telemetry={"auto_configure": False, "tracing": False, "metrics": False, "logs": False},
    )
    app.openapi = openapi_document  # type: ignore[method-assign]
    app.state.jobs = jobs
    app.add_middleware(RequestMiddleware, routes=routes, registry=registry)
    if settings.allowed_origins:
        # Added last and so outermost: a page must be able to read problems too.
        app.add_middleware(
            CORSMiddleware,
            allow_origins=settings.allowed_origins,
            allow_methods=["GET", "POST", "DELETE"],
            allow_headers=["*"],
            allow_private_network=True,
            expose_headers=[*REPLY_HEADERS, "X-Request-Id"],
        )
    add_page(app)
    return app

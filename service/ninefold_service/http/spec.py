"""The OpenAPI document, made from the catalog.

The routes read their own bodies and headers, for speed and for better errors, so FastAPI cannot infer it.
"""

from functools import cache
from typing import Any

from pydantic import BaseModel

from ninefold.catalog import MODELS, OPERATIONS
from ninefold.operation import AnyOperation, FileInput
from ninefold.version import __version__
from ninefold_service.http.decoding import MAX_CONTAINERS, MAX_DEPTH, MAX_MEMBERS
from ninefold_service.http.jobs import JOB_ID, JobQuery
from ninefold_service.http.preferences import MAX_IDEMPOTENCY_KEY, MAX_WAIT_SECONDS
from ninefold_service.http.replies import CSV, JSON, PROBLEM
from ninefold_service.http.schemas import Json, component_schemas, fields_of, ref

_DESCRIPTION = f"""\
Availability, time to failure and spares for repairable systems.

Every computation is a `POST`. One that is expected to be quick answers 200. Any other answers 202 with a \
job: wait for it at `/jobs/{{id}}`, then read `/jobs/{{id}}/result`. Errors are RFC 9457 problems. Every \
reply has an `X-Request-Id`, which is the caller's own if the request had one.

A body may have 10 MB unless the service is set otherwise. Its JSON may be nested {MAX_DEPTH} deep, and hold \
{MAX_CONTAINERS:,} objects and lists (more past 20 MB), with {MAX_MEMBERS} fields in an object."""

_TEXT = {"type": "string"}
REPLY_HEADERS = {
    "Location": "The job's address.",
    "Content-Location": "The address of the job's result, if a job gave this answer.",
    "Retry-After": "Seconds to wait before asking again.",
    "Preference-Applied": "The parts of `Prefer` that were honoured.",
    "WWW-Authenticate": "`Bearer`.",
}
_PROBLEMS = {
    401: ("Unauthorized", "The service has keys, and none of them was sent.", "WWW-Authenticate"),
    403: ("CrossSite", "The service has no keys, and a page of a site that is not allowed made the call."),
    404: ("NotFound", "There is no such job, or it has expired, or it belongs to another key."),
    408: ("BodyTooSlow", "The body did not arrive in time."),
    409: ("NoResult", "The job is unfinished, or was cancelled.", "Retry-After"),
    413: ("BodyTooLarge", "The body is past the service's limit."),
    415: ("UnsupportedMediaType", "The body is a multipart form, or is compressed."),
    422: ("Refused", "The request is not valid, or cannot be solved within the limits. See `errors`."),
    429: ("TooManyJobs", "The queue is full, or the key has too many unfinished jobs.", "Retry-After"),
    500: ("Fault", "The service has a fault, or the job's process died or could not store its result."),
    503: ("Unavailable", "The service is too busy, or cannot take a job. Nothing was stored.", "Retry-After"),
}


def _parameter(name: str, place: str, description: str, schema: Json) -> Json:
    required = place == "path"
    return {"name": name, "in": place, "required": required, "description": description, "schema": schema}


_WAIT = f"`wait=N` waits up to N seconds, at most {MAX_WAIT_SECONDS}, for the job to finish (RFC 7240)."
_PREFER = _parameter("Prefer", "header", f"`respond-async` always makes a job. {_WAIT}", _TEXT)
_PREFER_WAIT = _parameter("Prefer", "header", _WAIT, _TEXT)
_JOB_ID = _parameter("id", "path", "The job's `id`.", {**_TEXT, "pattern": JOB_ID})
_IDEMPOTENCY_KEY = _parameter(
    "Idempotency-Key",
    "header",
    "Makes it safe to send a request again: the same key gives the same job, or 422 if the request differs.",
    {**_TEXT, "maxLength": MAX_IDEMPOTENCY_KEY},
)


def _response(description: str, content: dict[str, Json], *headers: str) -> Json:
    response: Json = {"description": description}
    if headers:
        response["headers"] = {
            name: {"description": REPLY_HEADERS[name], "schema": _TEXT} for name in headers
        }
    if content:
        response["content"] = {media_type: {"schema": schema} for media_type, schema in content.items()}
    return response


def _problems(*statuses: int) -> Json:
    return {str(status): {"$ref": f"#/components/responses/{_PROBLEMS[status][0]}"} for status in statuses}


def _query(model: type[BaseModel], *, with_defaults: bool) -> list[Json]:
    parameters = []
    for name, field in fields_of(model).items():
        description, default = field.pop("description"), field.pop("default", None)
        # A query has no null: the parameter is left out.
        choices = [each for each in field.get("anyOf", [field]) if each.get("type") != "null"]
        schema = choices[0] if len(choices) == 1 else {"anyOf": choices}
        if with_defaults and default is not None:
            schema["default"] = default
        parameters.append(_parameter(name, "query", description, schema))
    return parameters


def _files(files: FileInput[Any]) -> Json:
    """`x-suffixes` are the endings of the files' names, for whoever offers a choice of file."""
    schema = {**_TEXT, "format": "binary", "description": files.description}
    content: Json = {}
    for suffix, media_type in files.media_types.items():
        content.setdefault(media_type, {"schema": schema, "x-suffixes": []})["x-suffixes"].append(suffix)
    if files.example:
        next(iter(content.values()))["example"] = files.example
    return content


def _computation(operation: AnyOperation) -> Json:
    examples = {title: {"summary": title, "value": value} for title, value in operation.examples.items()}
    body: Json = {JSON: {"schema": ref(operation.request.__name__), "examples": examples}}
    answer = {JSON: ref(operation.answer.__name__)} | ({CSV: _TEXT} if operation.csv_output else {})
    parameters = [_PREFER, _IDEMPOTENCY_KEY]
    if operation.file_input:
        body |= _files(operation.file_input)
        # A generated client would send a default with a JSON body too, which takes no query.
        parameters += _query(operation.file_input.options, with_defaults=False)
    return {
        "operationId": operation.name.replace(".", "_"),
        "x-operation": operation.name,
        "tags": ["models" if operation in MODELS else "analyses"],
        "summary": operation.summary,
        "description": operation.description,
        "parameters": parameters,
        "requestBody": {"required": True, "content": body},
        "responses": {
            "200": _response("The answer.", answer, "Content-Location", "Preference-Applied"),
            "202": _response("A job.", {JSON: ref("Job")}, "Location", "Retry-After", "Preference-Applied"),
            **_problems(401, 403, 408, 409, 413, 415, 422, 429, 500, 503),
        },
    }


def _job_route(name: str, summary: str, parameters: list[Json], responses: Json, *problems: int) -> Json:
    return {
        "operationId": name,
        "tags": ["jobs"],
        "summary": summary,
        "parameters": parameters,
        "responses": responses | _problems(*sorted((401, 503, *problems))),
    }


def _job_paths() -> Json:
    job = _response("The job.", {JSON: ref("Job")}, "Retry-After", "Preference-Applied")
    page = _response("A page of jobs.", {JSON: ref("JobPage")})
    result = _response(
        "The body that a 200 would have had; CSV on request, if the operation offers it.",
        {JSON: ref("JobResult"), CSV: _TEXT},
        "Preference-Applied",
    )
    gone = {"204": _response("The job is gone.", {})}
    one, waitable, listing = [_JOB_ID], [_JOB_ID, _PREFER_WAIT], _query(JobQuery, with_defaults=True)
    list_jobs = _job_route("list_jobs", "List jobs, the newest first", listing, {"200": page}, 422)
    get = _job_route("get_job", "A job's status and progress", waitable, {"200": job}, 404)
    delete = _job_route("delete_job", "Stop a job and remove it", one, gone, 403, 404)
    cancel = _job_route("cancel_job", "Stop a job, unless it has finished", one, {"200": job}, 403, 404)
    summary = "A job's answer, or its problem"
    get_result = _job_route("get_job_result", summary, waitable, {"200": result}, 404, 409, 422, 500)
    return {
        "/jobs": {"get": list_jobs},
        "/jobs/{id}": {"get": get, "delete": delete},
        "/jobs/{id}/result": {"get": get_result},
        "/jobs/{id}/cancel": {"post": cancel},
    }


def _status_route(name: str, summary: str, responses: Json) -> Json:
    route = {"operationId": name, "tags": ["service"], "summary": summary, "security": []}
    return {f"/{name}": {"get": {**route, "responses": responses}}}


@cache
def openapi_document() -> Json:
    problem = {PROBLEM: ref("Problem")}
    healthy = {"200": _response("It does.", {JSON: ref("Health")})}
    metrics = {"200": _response("The metrics.", {"text/plain": _TEXT})}
    return {
        "openapi": "3.1.0",
        "info": {"title": "Ninefold", "version": __version__, "description": _DESCRIPTION},
        "tags": [
            {"name": "models", "description": "The indices of one system."},
            {"name": "analyses", "description": "Questions that take many solves, and laws from field data."},
            {"name": "jobs", "description": "Solves that take longer than a request."},
            {"name": "service", "description": "For whoever runs the service. These need no key."},
        ],
        "security": [{}, {"apiKey": []}],
        "paths": {
            **{each.path: {"post": _computation(each)} for each in OPERATIONS.values()},
            **_job_paths(),
            **_status_route("health", "Whether the process answers", healthy),
            **_status_route("ready", "Whether a job could be stored and run", healthy | _problems(503)),
            **_status_route("metrics", "Metrics for Prometheus", metrics),
        },
        "components": {
            "schemas": component_schemas(),
            "responses": {name: _response(text, problem, *more) for name, text, *more in _PROBLEMS.values()},
            "securitySchemes": {
                "apiKey": {
                    "type": "http",
                    "scheme": "bearer",
                    "description": "One of `NINEFOLD_API_KEYS`. A service without keys needs none.",
                }
            },
        },
    }

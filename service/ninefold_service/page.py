"""Serves the web page. It holds no data, so it needs no key; the calls that it makes do."""

from importlib.util import find_spec
from pathlib import Path

from fastapi import FastAPI, Request, Response
from starlette.staticfiles import StaticFiles
from starlette.types import Scope

_STATIC = Path(__file__).with_name("static")
_HEADERS = {
    # Plotly writes its styles inline. No script runs but those served here.
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; "
        "img-src 'self' data: blob:; connect-src 'self'; base-uri 'none'; "
        "form-action 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    # Asked for again at each visit, so that an upgrade never mixes old modules with new ones.
    "Cache-Control": "no-cache",
}


class _PageFiles(StaticFiles):
    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        response.headers.update(_HEADERS)
        if path.endswith(".js") and response.status_code == 200:
            # Some systems register another type for .js, and a browser then refuses the module.
            response.headers["Content-Type"] = "text/javascript; charset=utf-8"
        return response


def _plotly_folder() -> Path:
    """Found without importing Plotly, which is slow and of no other use here."""
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("The web page needs the package plotly.", name="plotly")
    return Path(spec.origin).with_name("package_data")


def add_page(app: FastAPI) -> None:
    """Serve the page at `/` and its files under `/static/`."""
    own, plotly = _PageFiles(directory=_STATIC), _PageFiles(directory=_plotly_folder())

    async def index(request: Request) -> Response:
        return await own.get_response("index.html", request.scope)

    async def plotly_script(request: Request) -> Response:
        return await plotly.get_response("plotly.min.js", request.scope)

    app.add_route("/", index, include_in_schema=False)
    app.add_route("/static/plotly.min.js", plotly_script, include_in_schema=False)
    app.mount("/static", own)

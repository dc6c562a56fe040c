"""One command for each operation."""

import inspect
import json
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from ninefold.analyses.places import Place, Schema
from ninefold_service.cli.progress import progress_bar
from ninefold_service.cli.spec import Route
from ninefold_service.cli.status import CommandError, Status
from ninefold_service.cli.targets import Check, overall
from ninefold_service.cli.wording import flag, plain

File = Annotated[
    Path | None, typer.Argument(metavar="[FILE]", help="The request. Without it, or with -, standard input.")
]
Changes = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="PATH=VALUE", help="Change the request: spares=3, repair.mean=12."),
]
Checks = Annotated[
    list[str] | None,
    typer.Option(
        "--check",
        metavar="TARGET",
        help="Such as 'nines>=5'. Exits 1 if it is missed, and 3 if the answer's error leaves it undecided.",
    ),
]
Url = Annotated[str | None, typer.Option(envvar="NINEFOLD_URL", help="Solve on this server, not here.")]
Key = Annotated[str | None, typer.Option(envvar="NINEFOLD_API_KEY", help="The key, if the server wants one.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print the whole answer as JSON.")]
AsCsv = Annotated[bool, typer.Option("--csv", help="Print the answer as CSV.")]
Example = Annotated[bool, typer.Option("--example", help="Print a request to start from, and stop.")]
PrintRequest = Annotated[bool, typer.Option("--print-request", help="Print the request as JSON, and stop.")]


def _solve(route: Route, request: object, url: str | None, key: str | None, *, as_csv: bool) -> str:
    with progress_bar() as listener:
        # Each is imported only where it is used: the solvers and HTTPX are both slow to load.
        if url:
            from ninefold_service.cli.remote import solve_there

            return solve_there(url, key, route.path, request, listener, as_csv=as_csv)
        from ninefold_service.cli.local import solve_here

        return solve_here(route.name, request, listener, as_csv=as_csv)


def _present(route: Route, body: str, checks: list[Check], *, as_json: bool) -> Status:
    answer = Place(json.loads(body), route.answer)
    verdicts = [verdict for check in checks for verdict in check.outcomes(answer)]
    if as_json:
        typer.echo(json.dumps(answer.value, indent=2))
    else:
        from ninefold_service.cli.report import print_report

        print_report(answer)
    for verdict in verdicts:
        colour = {Status.DONE: "green", Status.TARGET_MISSED: "red"}.get(verdict.status, "yellow")
        typer.secho(plain(verdict.sentence), fg=colour, err=as_json)
    return overall(verdicts)


def command_for(route: Route) -> Callable[..., None]:
    def command(
        file: File = None,
        changes: Changes = None,
        checks: Checks = None,
        as_json: AsJson = False,
        as_csv: AsCsv = False,
        url: Url = None,
        api_key: Key = None,
        example: Example = False,
        print_request: PrintRequest = False,
        **file_options: str | bool | None,
    ) -> None:
        if example:
            typer.echo(json.dumps(route.example, indent=2))
            return
        from ninefold_service.cli.reading import Upload, read_request

        given = {name: "true" if value is True else value for name, value in file_options.items() if value}
        flags = {}
        try:
            if as_csv and (as_json or checks):
                raise CommandError(Status.BAD_REQUEST, "--csv goes with neither --json nor --check.")
            targets = [Check.parse(check) for check in checks or ()]
            source = None if file == Path("-") else file
            request = read_request(source, changes or (), route.file_types, given)
            if isinstance(request, Upload):
                flags = {f"/{name}": flag(name) for name in route.file_options}
            if print_request:
                if isinstance(request, Upload):
                    raise CommandError(Status.BAD_REQUEST, "--print-request is for JSON and YAML.")
                typer.echo(json.dumps(request, indent=2))
                return
            body = _solve(route, request, url, api_key, as_csv=as_csv)
            if as_csv:
                # As bytes, so that its line ends and encoding are the same on every system.
                typer.echo(body.encode(), nl=False)
            else:
                raise typer.Exit(_present(route, body, targets, as_json=as_json))
        except CommandError as error:
            for pointer, detail in error.faults:
                line = f"{flags.get(pointer, pointer)}: {detail}" if pointer else detail
                typer.secho(plain(line), fg="red", err=True)
            raise typer.Exit(error.status) from None

    _declare_options(command, route)
    return command


def _declare_options(command: Any, route: Route) -> None:
    """Typer reads the options from the signature, so the route's own are written into it."""
    *common, _ = inspect.signature(command).parameters.values()
    parameters = [each for each in common if each.name != "as_csv" or route.writes_csv]
    for name, schema in route.file_options.items():
        option = typer.Option(
            flag(name),
            help=_help(schema),
            rich_help_panel="For a file that is not JSON or YAML",
        )
        kind: Any = bool if schema.json.get("type") == "boolean" else str
        parameters.append(
            inspect.Parameter(
                name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind | None, option]
            )
        )
    command.__signature__ = inspect.Signature(parameters)
    command.__annotations__ = {each.name: each.annotation for each in parameters}


def _help(field: Schema) -> str:
    return " ".join(field.json.get("description", "").split())


def fields_help(route: Route) -> str:
    """The request's fields, as a Markdown list."""
    required, fields = route.request.json.get("required", ()), route.request.fields
    lines = [
        f"* `{name}`{' (required)' if name in required else ''}: {_help(fields[name])}"
        for name in sorted(fields, key=lambda name: name not in required)
    ]
    return "\n\n".join(["The request, in JSON or YAML, has these fields:", *lines])

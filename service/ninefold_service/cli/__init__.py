"""The `ninefold` command. Nothing slow is imported until a command runs, so that `--help` is instant."""

import sys
from typing import Annotated

import typer

from ninefold.version import __version__
from ninefold_service.cli.commands import command_for, fields_help
from ninefold_service.cli.server import serve, worker
from ninefold_service.cli.spec import routes


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"ninefold {__version__}")
        raise typer.Exit


def _ninefold(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Availability, time to failure and spares for repairable systems.

    To start: `ninefold series --example > request.json`, then `ninefold series request.json`.
    """


def build_app() -> typer.Typer:
    app = typer.Typer(
        callback=_ninefold,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode="markdown",
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for route in routes():
        app.command(
            route.name,
            short_help=route.summary,
            help=f"{route.summary}.\n\n{route.description}",
            epilog=fields_help(route),
            rich_help_panel="Analyses" if "." in route.name or route.name == "fit" else "Models",
        )(command_for(route))
    for command in (serve, worker):
        app.command(rich_help_panel="Service")(command)
    return app


def main() -> None:
    app, arguments = build_app(), sys.argv[1:]
    # `series sweep` is what fingers type for `series.sweep`.
    if (joined := ".".join(arguments[:2])) in {command.name for command in app.registered_commands}:
        arguments[:2] = [joined]
    app(arguments, prog_name="ninefold")

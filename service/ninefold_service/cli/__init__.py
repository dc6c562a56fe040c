"""The `ninefold` command."""

import typer

from ninefold_service.cli.server import serve, worker

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
app.command()(serve)
app.command()(worker)


def main() -> None:
    app(prog_name="ninefold")

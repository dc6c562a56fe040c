"""The `ninefold` command with one more operation, whose solve does as it is told.

A job's child imports this file as its main module, and so knows the operation too.
"""

import json
import os
import signal
import sys
import time
from multiprocessing import forkserver
from pathlib import Path
from types import SimpleNamespace
from typing import Literal

from ninefold import progress
from ninefold.errors import UnsolvableError
from ninefold.operation import Operation, Parts
from ninefold.schema import Answer, Request

COMMAND = (sys.executable, __file__)
ALONE = ("env", "DRILL_ALONE=1", *COMMAND)
"""Without the real operations, whose import is most of the time that a process takes to start."""


class DrillRequest(Request):
    labels: list[str] = ["only"]  # noqa: RUF012
    """Each becomes a part."""
    folder: str | None = None
    """A solve adds its process id to `LABEL.started` here, and then waits for `LABEL.go`."""
    cost: float = 100
    seconds: float = 0
    megabytes: int = 0
    """Of the answer."""
    act: Literal["answer", "spin", "deaf", "crash", "hog", "gulp", "refuse", "raise"] = "answer"


class DrillAnswer(Answer):
    operation: Literal["drill"] = "drill"
    labels: list[str]
    pid: int
    given: list[str]
    padding: str


def solve(request):
    for label in request.labels if request.folder else ():
        with Path(request.folder, f"{label}.started").open("a") as diary:
            print(os.getpid(), file=diary)
        while not Path(request.folder, f"{label}.go").exists():
            if request.act != "deaf":
                progress.report(0.5, "waiting")
            time.sleep(0.01)
    time.sleep(request.seconds)
    hoard = []
    match request.act:
        case "spin":
            while True:
                progress.checkpoint()
        case "crash":
            os.kill(os.getpid(), signal.SIGSEGV)
        case "hog":
            while True:
                hoard.append(b"x" * 20_000_000)
                time.sleep(0.01)
        case "gulp":
            hoard.append(b"x" * 4_000_000_000)
        case "refuse":
            raise UnsolvableError.at("/act", "Ask for something else.")
        case "raise":
            raise RuntimeError("a secret of the code")
    given, padding = sorted(request.model_fields_set), "é" * 500_000 * request.megabytes
    return DrillAnswer(labels=request.labels, pid=os.getpid(), given=given, padding=padding)


def table(answer):
    labels = json.loads(answer)["labels"] if isinstance(answer, bytes) else answer.labels
    return "".join(f"{label}\r\n" for label in labels)


DRILL = Operation(
    name="drill",
    summary="Does as it is told",
    description="For tests.",
    request=DrillRequest,
    answer=DrillAnswer,
    examples={"Nothing": {}},
    cost=lambda request: request.cost,
    solve=solve,
    parts=Parts(
        split=lambda request: [request.model_copy(update={"labels": [label]}) for label in request.labels],
        merge=lambda _, answers: answers[0].model_copy(
            update={"labels": [each.labels[0] for each in answers]}
        ),
    ),
    csv_output=table,
)

if __name__ in ("__main__", "__mp_main__"):
    if "DRILL_ALONE" in os.environ:
        sys.modules["ninefold.catalog"] = catalog = SimpleNamespace(OPERATIONS={}, MODELS=())
        forkserver.set_forkserver_preload(["ninefold_service.jobs.child"])
        forkserver.set_forkserver_preload = lambda _: None
    else:
        from ninefold import catalog
    catalog.OPERATIONS[DRILL.name] = DRILL
    catalog.MODELS = (*catalog.MODELS, DRILL)

if __name__ == "__main__":
    if "DRILL_ALONE" in os.environ and sys.argv[1] == "serve":
        from ninefold_service.http import spec

        spec.openapi_document = dict

    from ninefold_service.cli import main

    main()

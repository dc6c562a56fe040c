from pathlib import Path

import pytest

from tests.processes import eventually


class Gates:
    """Holds drills at their start, and tells which processes ran them."""

    def __init__(self, folder: Path):
        self.folder = folder

    def request(self, *labels, **fields):
        return {"labels": list(labels), "folder": str(self.folder), **fields}

    def runs(self, label):
        diary = self.folder / f"{label}.started"
        return [int(pid) for pid in diary.read_text().split()] if diary.exists() else []

    def started(self, label, run=1):
        """The process of a drill's first run, or of a later one, once that has begun."""
        return eventually(lambda: self.runs(label)[run - 1 :])[0]

    def open(self, *labels):
        for label in labels:
            (self.folder / f"{label}.go").touch()


@pytest.fixture
def gates(tmp_path):
    held = Gates(tmp_path)
    yield held
    held.open(*(diary.stem for diary in tmp_path.glob("*.started")))


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def database_url(request, tmp_path_factory):
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path_factory.mktemp('store') / 'jobs.sqlite'}"
    return request.getfixturevalue("postgres").create_database()

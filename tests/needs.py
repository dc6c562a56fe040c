"""What some tests need beyond Python. They skip without it and say so, except in CI."""

import os
import shutil

import pytest

IN_CI = os.environ.get("CI") == "true"

downloads = pytest.mark.skipif(not IN_CI, reason="Slow, and downloads packages. Set CI=true to run it.")


def program(*names):
    """The path of the first of these programs that is installed."""
    if path := next(filter(None, map(shutil.which, names)), None):
        return path
    return (pytest.fail if IN_CI else pytest.skip)(f"Needs {names[0]}, which is not installed.")

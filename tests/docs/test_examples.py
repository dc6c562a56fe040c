"""Every example in the manual works, and the runner notices one that does not."""

import pytest

from tests.docs.examples import PageRun
from tests.docs.pages import each_page

# One unit, up for 2 hours and down for 1: the availability is 2/3.
REQUEST = """```json POST /series
{"units": 1, "lifetime": {"family": "exponential", "mean": 2}, "repair": {"family": "exponential", "mean": 1}}
```
"""


def fenced(fence, text):
    return f"```{fence}\n{text}\n```\n"


@each_page
def test_the_examples_run(page, server, tmp_path):
    PageRun(server, tmp_path).run(page.read_text(), page.name)


@pytest.mark.parametrize(
    "markdown",
    [
        REQUEST + fenced("json answer", '{"availability": 0.667, "mttf": 2, "state_probabilities": [0.67]}'),
        fenced("json POST /series", "{}") + fenced("json answer", '{"status": 422}'),
        fenced("csv file=a.csv", "x,y") + fenced("sh", "row=$(cat a.csv)") + fenced("sh", "test $row = x,y"),
        fenced("python", "x = 3") + fenced("python", "print('x is', x)") + fenced("text answer", "x  is 3"),
    ],
    ids=["rounded", "refused", "shell", "python"],
)
def test_a_right_example_passes(markdown, server, tmp_path):
    PageRun(server, tmp_path).run(markdown)


@pytest.mark.parametrize(
    ("markdown", "complaint"),
    [
        (REQUEST + fenced("json answer", '{"availability": 0.666}'), "not 0.666"),
        (REQUEST + fenced("json answer", '{"unavailability": 0}'), "not 0"),
        (REQUEST + fenced("json answer", '{"mtbf": 3}'), "has no 'mtbf'"),
        (REQUEST + fenced("json answer", '{"state_probabilities": []}'), "has 2 items"),
        (fenced("json POST /series", "{}"), "required"),
        (fenced("sh", "false\ntrue"), "exit status 1"),
        (fenced("sh", "curl -s http://127.0.0.1:8000/nothing | cat"), "exit status 22"),
        (fenced("python", "print(1, 2, sep='\\n')") + fenced("text answer", "2\n1"), "out of order"),
        (fenced("json answer", "{}"), "must follow"),
        (fenced("bash", "false"), "no rule"),
    ],
    ids=lambda value: "" if "`" in value else value,
)
def test_a_wrong_example_fails(markdown, complaint, server, tmp_path):
    with pytest.raises(AssertionError, match=complaint):
        PageRun(server, tmp_path).run(markdown)

"""Makes docs/indices.md from the answer classes, where each index is described once. Run by scripts/docs."""

from pathlib import Path
from typing import get_args

from ninefold.catalog import MODELS
from ninefold.indices import LongRunAnswer
from ninefold.schema import Answer

PAGE = Path(__file__).parents[2] / "docs" / "indices.md"
INTRODUCTION = """\
<!-- Made by scripts/docs from the answers' own descriptions. Change those, not this page. -->

# Indices

The fields of each model's answer. Every field is always sent; one that does not apply is `null`, and none
is ever NaN or Infinity. A dotted path names an index in an [analysis](analyses.md) or in a
[target check](cli.md#hold-an-availability-budget). In a path, `N` is a place in a list, counted from 0.

There is no `mtbf`, because the field uses that word for three things: `mttf`, `mean_up_time` and
`mean_cycle_time`.
"""


def _inner_answer(annotation):
    if isinstance(annotation, type) and issubclass(annotation, Answer):
        return annotation
    return next(filter(None, map(_inner_answer, get_args(annotation))), None)


def _is_list(annotation):
    return getattr(annotation, "__origin__", None) is list or any(map(_is_list, get_args(annotation)))


def _meanings(answer, prefix=""):
    """`(path, description)` of every field, however deep."""
    for name, field in answer.model_fields.items():
        yield prefix + name, " ".join(field.description.split())
        if inner := _inner_answer(field.annotation):
            yield from _meanings(inner, f"{prefix}{name}{'.N' * _is_list(field.annotation)}.")


def _section(title, rows):
    cells = ["| `{}` | {} |".format(path, meaning.replace("|", r"\|")) for path, meaning in rows]
    return "\n".join([f"## {title}", "", "| Field | Meaning |", "|---|---|", *cells, ""])


def indices_page():
    """Each field is listed once, under the set of models that answer it."""
    common, models_of = list(_meanings(LongRunAnswer)), {}
    for model in MODELS:
        for row in _meanings(model.answer):
            if row not in common:
                models_of.setdefault(row, []).append(f"`{model.path}`")
    groups = {tuple(f"`{model.path}`" for model in MODELS): common}
    for row, models in models_of.items():
        groups.setdefault(tuple(models), []).append(row)

    def title(models):
        if len(models) == len(MODELS):
            return "Every model"
        if len(models) == len(MODELS) - 1:
            return f"Every model but `{next(each.path for each in MODELS if f'`{each.path}`' not in models)}`"
        return " and ".join(filter(None, [", ".join(models[:-1]), models[-1]]))

    ordered = sorted(groups, key=len, reverse=True)
    return "\n".join([INTRODUCTION, *(_section(title(models), groups[models]) for models in ordered)])


if __name__ == "__main__":
    PAGE.write_text(indices_page(), encoding="utf-8")

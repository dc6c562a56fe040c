"""The pages of the manual, and the fenced blocks, links and headings in them."""

import re
from pathlib import Path
from typing import NamedTuple

import pytest
from markdown_it import MarkdownIt

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


class Block(NamedTuple):
    language: str
    mark: str
    """What follows the language on the fence: `answer`, `POST /series`, `file=a.csv`, `no-run`."""
    text: str
    line: int

    @property
    def file(self):
        return self.mark.removeprefix("file=") if self.mark.startswith("file=") else None


def _tokens(markdown):
    return MarkdownIt().enable("table").parse(markdown)


def blocks_in(markdown):
    found = []
    for token in _tokens(markdown):
        if token.type == "fence":
            language, _, mark = token.info.strip().partition(" ")
            found.append(Block(language, mark.strip(), token.content, token.map[0] + 1))
    return found


def links_in(markdown):
    inline = [child for token in _tokens(markdown) for child in token.children or ()]
    return [
        each.attrs.get("href", each.attrs.get("src"))
        for each in inline
        if each.type in ("link_open", "image")
    ]


def anchors_in(markdown):
    """The fragments that GitHub gives to the headings."""
    tokens = _tokens(markdown)
    titles = [tokens[at + 1].content for at, token in enumerate(tokens) if token.type == "heading_open"]
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}

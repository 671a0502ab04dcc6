"""The manual's pages, parsed as a Markdown viewer would."""

import re

from markdown_it import MarkdownIt

from tests.support import ROOT

PAGES = [
    ROOT / "README.md",
    *sorted(ROOT.glob("docs/*.md")),
    *sorted(ROOT.glob("samples/**/*.md")),
]


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def _tokens(page):
    return MarkdownIt().enable("table").parse(page.read_text(encoding="utf-8"))


def blocks(page, language):
    """Each fenced block in this language, by its place."""
    return {
        f"{name_of(page)}:{token.map[0] + 1}": token.content
        for token in _tokens(page)
        if token.type == "fence" and token.info == language
    }


def links(page):
    """The target of each link and picture."""
    parts = (part for token in _tokens(page) for part in token.children or ())
    return [target for part in parts if (target := part.attrGet("href") or part.attrGet("src"))]


def anchors(page):
    """Each heading's anchor, as GitHub makes it."""
    tokens = _tokens(page)
    titles = (tokens[n + 1].content for n, each in enumerate(tokens) if each.type == "heading_open")
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}

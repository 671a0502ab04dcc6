"""The HTML, CSS and JavaScript that ship in the package."""

from importlib import resources


def asset(name: str) -> str:
    return resources.files("monitor.views").joinpath(f"web/{name}").read_text(encoding="utf-8")

"""What every table of a configuration file has in common."""

from pydantic import BaseModel, ConfigDict, ValidationError


class Section(BaseModel):
    """A table that refuses unknown keys, so that a typing slip cannot pass as a default."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


def explain(error: ValidationError) -> str:
    """One line that names each bad key and what is wrong with it."""
    problems = []
    for problem in error.errors(include_url=False):
        place = ".".join(str(part) for part in problem["loc"])
        if problem["type"] == "extra_forbidden":
            text = "unknown key"
        elif problem["type"] == "value_error":
            text = problem["msg"].removeprefix("Value error, ")
        elif problem["type"] == "missing":
            text = "is required"
        else:
            text = f"{problem['msg'].removeprefix('Input ')}, not {problem['input']!r:.60}"
        problems.append(f"{place}: {text}" if place else text)
    return "; ".join(problems)

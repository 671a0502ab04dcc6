"""What every table of a configuration file has in common."""

from pydantic import BaseModel, ConfigDict, ValidationError

from monitor.config.servers import without_secrets

LISTED_PROBLEMS = 10


class Section(BaseModel):
    """A table that refuses unknown keys, so that a typing slip cannot pass as a default."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


def explain(error: ValidationError) -> str:
    """One line that names the first bad keys and what is wrong with each."""
    problems = []
    for problem in error.errors(include_url=False)[:LISTED_PROBLEMS]:
        place = ".".join(str(part)[:60] for part in problem["loc"])
        if problem["type"] == "extra_forbidden":
            text = "unknown key"
        elif problem["type"] == "value_error":
            text = problem["msg"].removeprefix("Value error, ")
        elif problem["type"] == "missing":
            text = "is required"
        else:
            text = f"{problem['msg'].removeprefix('Input ')}, not {_shown(problem['input'])}"
        problems.append(f"{place}: {text}" if place else text)
    if (unlisted := error.error_count() - LISTED_PROBLEMS) > 0:
        problems.append(f"and {unlisted:,} more")
    return "; ".join(problems)


def _shown(value: object) -> str:
    try:
        text = repr(value)
        return (without_secrets(text) if "://" in text else text)[:60]
    except (RecursionError, ValueError):  # nested too deeply, or too many digits
        return "a value too large to show"

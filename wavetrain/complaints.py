"""Pydantic's validation errors as short sentences about the keys that a user wrote."""

import re
from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from wavetrain.settings import nearest

_MOST_SHOWN = 6
_REWORDED = {
    "model_type": "should be a table",
    "model_attributes_type": "should be a table",
    "list_type": "should be a list in [brackets]; repeated tables have [[double brackets]]",
    "tuple_type": "should be a list in [brackets]; repeated tables have [[double brackets]]",
    "missing": "is missing. Add it",
}


def complaints(error: ValidationError, tables: dict[str, Any]) -> list[str]:
    """One line for each key at fault."""
    by_key: dict[tuple[str, ...], list[Mapping[str, Any]]] = {}
    for problem in error.errors(include_url=False):
        by_key.setdefault(_written_key(problem, tables), []).append(problem)
    lines = []
    for key, problems in by_key.items():
        # A key that takes several forms fails once for each. The form that the user meant is the
        # one that got furthest: to a deeper key, or past the check of its type.
        if any(other != key and other[: len(key)] == key for other in by_key):
            continue
        meant = [p for p in problems if not p["type"].endswith(("_type", "_parsing"))]
        reasons = dict.fromkeys(_reason(problem) for problem in meant or problems)
        sentence = _subject(key, problems[0]) + ", or ".join(reasons).strip()
        lines.append(sentence if sentence.endswith((".", "?")) else sentence + ".")
    return lines[:_MOST_SHOWN]


def _written_key(problem: Mapping[str, Any], node: Any) -> tuple[str, ...]:
    """The error's location, without the names that Pydantic gives to the members of a union."""
    key = []
    for position, part in enumerate(problem["loc"], start=1):
        in_list = isinstance(node, list) and isinstance(part, int) and part < len(node)
        if in_list or (isinstance(node, dict) and part in node):
            key.append(str(part))
            node = node[part]
        elif position == len(problem["loc"]) and problem["type"] == "missing":
            key.append(str(part))
    return tuple(key)


def _subject(key: tuple[str, ...], problem: Mapping[str, Any]) -> str:
    name, value = ".".join(key), problem["input"]
    if problem["type"] == "missing":
        return f"{name} "
    if isinstance(value, dict):
        return f"{name}: " if name else ""
    return f"{name} = {value!r:.60}: "


def _reason(problem: Mapping[str, Any]) -> str:
    kind, context = problem["type"], problem.get("ctx", {})
    if kind == "union_tag_invalid":
        choices = re.findall(r"'([^']*)'", context["expected_tags"])
        tag = str(context["tag"])
        return f"{tag!r} is not a known {context['discriminator']}. {nearest(tag, choices)}"
    if kind == "union_tag_not_found":
        return f"add the key {context['discriminator']}"
    message = problem["msg"].removeprefix("Value error, ").removeprefix("Input ")
    return _REWORDED.get(kind, message.replace(" after validation", ""))

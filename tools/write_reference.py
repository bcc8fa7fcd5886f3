"""Write docs/run-files/KIND.md from the settings classes, so that the two cannot differ."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from wavetrain import kinds

FOLDER = Path(__file__).parents[1] / "docs" / "run-files"
Schema = dict[str, Any]

_NOUNS = {"number": "number", "integer": "integer", "string": "text", "boolean": "true or false"}
_BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}


def page(kind: str) -> str:
    """The reference for one kind of run."""
    schema = kinds.module(kind, "settings").Settings.model_json_schema()
    head = (
        f'# Run files of `kind = "{kind}"`\n\n'
        "`make docs` writes this page from the schema. [Run files](README.md) has the rules that "
        "all kinds share.\n"
    )
    return "\n".join([head, *_sections(schema, "", "", schema.get("$defs", {}), {})])


def _sections(
    table: Schema, path: str, title: str, definitions: Schema, seen: dict[str, str]
) -> Iterator[str]:
    rows, inner = [], []
    for key, spec in table["properties"].items():
        below = list(_tables_in(spec, listed=False))
        inner += [(f"{path}.{key}".lstrip("."), name, listed) for name, listed in below]
        if key != "kind" and (path or not below):
            default = "required" if key in table.get("required", []) else _default(spec)
            meaning = _one_line(spec.get("description", "")).replace("|", r"\|")
            rows.append(f"| `{key}` | {_value(spec, definitions)} | {default} | {meaning} |")
    if rows:
        yield f"## {title or 'Top level'}\n\n{_one_line(table.get('description', ''))}\n"
        yield "\n".join(
            ["| key | value | default | meaning |", "| --- | --- | --- | --- |", *rows, ""]
        )
    for key, name, listed in inner:
        heading = f"`[[{key}]]`" if listed else f"`[{key}]`"
        if sum(other[0] == key for other in inner) > 1:
            heading += f" with `{next(iter(definitions[name]['properties']))}`"
        if name not in seen and "properties" in definitions[name]:
            seen[name] = heading
            yield from _sections(definitions[name], key, heading, definitions, seen)
        elif name in seen and seen[name] != heading:
            yield f"## {heading}\n\nThe keys of {seen[name]}.\n"


def _options(spec: Schema) -> list[Schema]:
    return [o for o in spec.get("anyOf") or spec.get("oneOf") or [] if o.get("type") != "null"]


def _tables_in(spec: Schema, *, listed: bool) -> Iterator[tuple[str, bool]]:
    if "$ref" in spec:
        yield spec["$ref"].rpartition("/")[2], listed
    if "items" in spec:
        yield from _tables_in(spec["items"], listed=True)
    for option in _options(spec):
        yield from _tables_in(option, listed=listed)


def _value(spec: Schema, definitions: Schema) -> str:
    if options := _options(spec):
        return ", or ".join(dict.fromkeys(_value(option, definitions) for option in options))
    if "$ref" in spec:
        target = definitions[spec["$ref"].rpartition("/")[2]]
        return "table" if "properties" in target else _value(target, definitions)
    if "enum" in spec or "const" in spec:
        return ", ".join(f"`{json.dumps(word)}`" for word in spec.get("enum") or [spec["const"]])
    if "prefixItems" in spec:
        return f"list of {len(spec['prefixItems'])}"
    if spec.get("type") == "array":
        most = f" (at most {spec['maxItems']:,})" if "maxItems" in spec else ""
        return f"list{most} of {_value(spec['items'], definitions)}"
    noun = "file" if spec.get("format") == "path" else _NOUNS.get(spec.get("type", ""), "table")
    bounds = [f"{sign} {spec[name]:g}" for name, sign in _BOUNDS.items() if name in spec]
    return f"{noun} {', '.join(bounds)}".strip()


def _default(spec: Schema) -> str:
    default = spec.get("default")
    if default is None or isinstance(default, dict):
        return ""
    return f"`{default:g}`" if isinstance(default, float) else f"`{json.dumps(default)}`"


def _one_line(text: str) -> str:
    return " ".join(text.split())


if __name__ == "__main__":
    for kind in kinds.KINDS:
        (FOLDER / f"{kind}.md").write_text(page(kind), encoding="utf-8")

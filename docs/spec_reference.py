"""Write docs/spec-reference.md from the models of the spec and of the built-in plugins."""

from __future__ import annotations

import inspect
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from lbframe import ParticleGroup
from lbframe.registry import KINDS, PROJECT, installed
from lbframe.spec.axes import Axis
from lbframe.spec.choice import SCHEMA_MARK
from lbframe.spec.model import Checkpointing, RunSpec

PAGE = Path(__file__).with_name("spec-reference.md")
_NOUNS = {"integer": "whole number", "number": "number", "string": "text", "boolean": "true or false"}
_BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
#: Bounds beyond these only keep arithmetic finite, and are in docs/limits.md.
_USUAL = 1e6


def accepted(schema: dict[str, Any]) -> str:
    """A JSON Schema in a few words."""
    if SCHEMA_MARK in schema:
        noun = next(kind.noun for kind in KINDS if kind.hook == schema[SCHEMA_MARK][0])
        return f"[{noun}](#{noun.replace(' ', '-')})"
    if choices := schema.get("anyOf") or schema.get("oneOf"):
        return " or ".join(accepted(choice) for choice in choices if choice.get("type") != "null")
    if schema.get("$ref", "").endswith("/ParticleGroup"):
        return "[group](#a-group-of-particles)"
    if "enum" in schema:
        return ", ".join(f"`{value}`" for value in schema["enum"])
    if schema.get("type") == "array":
        entry = schema.get("items") or schema.get("prefixItems", [{}])[0]
        return ("pair" if "prefixItems" in schema else "list") + (f" of [{accepted(entry)}]" if entry else "")
    bounds = [f"{sign} {schema[key]:g}" for key, sign in _BOUNDS.items() if abs(schema.get(key, 2 * _USUAL)) <= _USUAL]
    return " ".join([_NOUNS.get(schema.get("type", ""), "object"), ", ".join(bounds)]).strip()


def default(model: type[BaseModel], name: str, schema: dict[str, Any]) -> str:
    field = next(field for own, field in model.model_fields.items() if (field.alias or own) == name)
    if field.is_required():
        return "required"
    if SCHEMA_MARK in schema:
        return f"`{installed().default(next(kind for kind in KINDS if kind.hook == schema[SCHEMA_MARK][0])).name}`"
    return "" if schema.get("default") in (None, [], "") or "$ref" in schema else f"`{json.dumps(schema['default'])}`"


def table(model: type[BaseModel], heading: str = "Key") -> Iterator[str]:
    if properties := model.model_json_schema()["properties"]:
        yield from (f"| {heading} | Takes | Default | Meaning |", "|---|---|---|---|")
        for name, schema in properties.items():
            meaning = schema.get("description", "")
            yield f"| `{name}` | {accepted(schema)} | {default(model, name, schema)} | {meaning} |"
        yield ""


def lines() -> Iterator[str]:
    yield from (
        "# Spec reference",
        "",
        "<!-- Written by docs/spec_reference.py: edit the models, not this page. -->",
        "",
    )
    yield from (f"{inspect.getdoc(RunSpec)} [Writing specs](specs.md) has the syntax.", "", *table(RunSpec))
    for title, model in (
        ("A group of `particles`", ParticleGroup),
        ("`checkpoint`", Checkpointing),
        ("An axis of `sweep`", Axis),
    ):
        yield from (f"## {title}", "", *table(model))
    for kind in KINDS:
        yield from (f"## {kind.noun.capitalize()}", "")
        for plugin in (entry.plugin for entry in installed().entries(kind) if entry.distribution == PROJECT):
            yield from (f"### `{plugin.name}`", "", plugin.summary(), "", *table(plugin, "Option"))


if __name__ == "__main__":
    PAGE.write_text("\n".join(lines()), encoding="utf-8")

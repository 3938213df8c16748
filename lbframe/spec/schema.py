"""The JSON Schema of a spec, with the plugins that are installed."""

from __future__ import annotations

from typing import Any

from pydantic import PydanticUserError

from lbframe.registry import KINDS, Kind, installed
from lbframe.spec.choice import SCHEMA_MARK, list_option
from lbframe.spec.model import RunSpec


def spec_schema() -> dict[str, Any]:
    schema = RunSpec.model_json_schema()
    definitions = schema.setdefault("$defs", {})
    schema["properties"] = {"$schema": {"type": "string"}} | _fill_choices(schema["properties"], definitions)
    # A sweep may supply what the spec itself leaves out.
    schema["if"] = {"required": ["sweep"], "properties": {"sweep": {"type": "object"}}}
    schema["else"] = {"required": schema.pop("required")}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}


def _fill_choices(node: Any, definitions: dict[str, Any]) -> Any:
    if isinstance(node, list):
        return [_fill_choices(entry, definitions) for entry in node]
    if not isinstance(node, dict):
        return node
    filled = {key: _fill_choices(value, definitions) for key, value in node.items() if key != SCHEMA_MARK}
    if SCHEMA_MARK in node:
        hook, has_default = node[SCHEMA_MARK]
        filled["anyOf"] = _forms(next(kind for kind in KINDS if kind.hook == hook), has_default, definitions)
    return filled


def _forms(kind: Kind, has_default: bool, definitions: dict[str, Any]) -> list[dict[str, Any]]:
    """Every way to choose a plugin of one kind."""
    forms: list[dict[str, Any]] = []
    for plugin in (entry.plugin for entry in installed().entries(kind)):
        prefix = f"{plugin.__module__}.{plugin.__name__}."
        try:
            options = plugin.model_json_schema(ref_template=f"#/$defs/{prefix}{{model}}")
        except PydanticUserError:  # an option that JSON cannot describe must not cost the others their schema
            options = {"type": "object", "properties": {}}
        definitions |= {prefix + name: definition for name, definition in options.pop("$defs", {}).items()}
        is_default = has_default and plugin is installed().default(kind)
        if not options.get("required"):
            forms.append({"const": plugin.name, "description": plugin.summary()})
        if is_default and (option := list_option(plugin)):
            forms.append(options["properties"][option])
        options["properties"] = {"name": {"const": plugin.name}} | options["properties"]
        options["required"] = [*([] if is_default else ["name"]), *options.get("required", [])]
        forms.append(options | {"title": plugin.name, "description": plugin.summary()})
    return forms

"""The field type that turns a plugin's name, or an object with its name and options, into the plugin."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from pydantic import ValidationInfo
from pydantic_core import PydanticCustomError, PydanticSerializationError, core_schema

from lbframe.errors import PluginError
from lbframe.interfaces.plugin import Plugin
from lbframe.messages.blame import blame_plugin
from lbframe.messages.wording import did_you_mean
from lbframe.registry import Kind, installed, kind_of, nameless

#: Marks a choice in the JSON Schema, until the installed plugins are put in its place.
SCHEMA_MARK = "x-lbframe-choice"
#: The type of a validation error that lies with a plugin's code, not with the spec.
PLUGIN_FAULT = "plugin_fault"


@dataclass(frozen=True)
class Choice:
    """`has_default`: an object without a `name` means the kind's default plugin."""

    has_default: bool = False

    def __get_pydantic_core_schema__(self, interface: type[Plugin], handler: Any) -> core_schema.CoreSchema:
        kind = kind_of(interface)
        return core_schema.with_info_plain_validator_function(
            lambda given, info: self._choose(kind, given, info),
            serialization=core_schema.plain_serializer_function_ser_schema(as_document),
            metadata={"pydantic_js_functions": [lambda *_: {SCHEMA_MARK: [kind.hook, self.has_default]}]},
        )

    def _choose(self, kind: Kind, given: Any, info: ValidationInfo) -> Plugin:
        if isinstance(given, kind.interface):
            return _storable(given)
        plugin, options = self._class_and_options(kind, given)
        try:
            chosen = plugin.model_validate(options, context=info.context)
        except (ValueError, MemoryError):
            raise
        except Exception as error:
            raise plugin_fault(blame_plugin(error, f"{plugin.name}: reading its options")) from error
        _storable(chosen)
        # A sweep's points share equal plugins, and with them whatever those have worked out.
        return (info.context or {}).get("plugins", {}).setdefault(chosen, chosen)

    def _class_and_options(self, kind: Kind, given: Any) -> tuple[type[Plugin], dict[str, Any]]:
        if isinstance(given, type) and issubclass(given, kind.interface):
            raise ValueError(f"expected a name or an instance, not a class: write {given.__name__}()")
        registry = installed()
        if isinstance(given, list | tuple) and self.has_default and (option := list_option(registry.default(kind))):
            return registry.default(kind), {option: given}
        if isinstance(given, str):
            given = {"name": given}
        options = dict(given) if isinstance(given, dict) else None
        if options is not None and "name" not in options and self.has_default:
            return registry.default(kind), options
        if options is None or not isinstance(options.get("name"), str):
            names = [entry.plugin.name for entry in registry.entries(kind)]
            raise ValueError(f'expected a name, or an object with "name" and options; {did_you_mean("", names)}')
        return registry.find(kind, options.pop("name")), options


def plugin_fault(error: PluginError) -> PydanticCustomError:
    return PydanticCustomError(PLUGIN_FAULT, "{reason}", {"reason": str(error)})


def _storable(plugin: Plugin) -> Plugin:
    """The results hold each plugin's name and options."""
    if not isinstance(getattr(plugin, "name", None), str):
        raise plugin_fault(nameless(type(plugin)))
    try:
        plugin.model_dump_json()
    except PydanticSerializationError as error:
        reason = f"{plugin.name}: its options are stored with the results, so JSON must be able to hold them. {error}"
        raise plugin_fault(PluginError(reason)) from error
    return plugin


def list_option(plugin: type[Plugin]) -> str | None:
    """The option that a bare list stands for: a default plugin's only one, if it is required."""
    required = [name for name, field in plugin.model_fields.items() if field.is_required()]
    return required[0] if len(required) == len(plugin.model_fields) == 1 else None


def as_document(plugin: Plugin) -> dict[str, Any]:
    return {"name": plugin.name, **plugin.model_dump(mode="json")}

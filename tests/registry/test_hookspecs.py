import inspect
import typing

from lbframe import hookspecs
from lbframe.registry import KINDS


def test_each_kind_has_a_documented_hook_that_returns_its_classes():
    hooks = {name: hook for name, hook in vars(hookspecs).items() if name.startswith("lbframe_")}
    assert hooks.keys() == {kind.hook for kind in KINDS}
    for kind in KINDS:
        assert inspect.getdoc(hooks[kind.hook])
        assert typing.get_args(typing.get_type_hints(hooks[kind.hook])["return"]) == (type[kind.interface],)

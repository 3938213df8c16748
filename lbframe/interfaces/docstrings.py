"""The docstrings under a model's fields, which describe its options.

pydantic can read them too, but does so for every class at import, which delays each run by most of a second.
"""

from __future__ import annotations

import ast
import contextlib
import inspect
import textwrap
from itertools import pairwise

from pydantic import BaseModel


def field_docstrings(model: type) -> dict[str, str]:
    found = {}
    for owner in reversed([base for base in model.__mro__ if base not in BaseModel.__mro__]):
        with contextlib.suppress(OSError, TypeError, SyntaxError):  # a class from a notebook may have no source
            (definition,) = ast.parse(textwrap.dedent(inspect.getsource(owner))).body
            for pair in pairwise(getattr(definition, "body", [])):
                match pair:
                    case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                        found[name] = " ".join(text.split())
    return found

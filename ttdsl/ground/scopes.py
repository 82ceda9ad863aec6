"""The variables that an expression sees, and how it uses them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

from ttdsl.ground.values import Value
from ttdsl.syntax import tree

Env: TypeAlias = dict[str, Value]
Code: TypeAlias = Callable[[Env], Value]


@dataclass
class Usage:
    """How a body uses a variable. Unless it is `opaque`, only through its agenda and `attributes`."""

    used: bool = False
    opaque: bool = False
    attributes: set[str] = field(default_factory=set)


@dataclass(frozen=True)
class Scope:
    variables: Mapping[str, Usage] = field(default_factory=dict)
    lenient: bool = False  # an unknown word is a new one, as in an attribute's value
    in_library: bool = False  # sees the library's definitions and not the file's

    def binding(self, names: list[tree.Name]) -> "Scope":
        fresh = {name.text: Usage() for name in names}
        return Scope({**self.variables, **fresh}, self.lenient, self.in_library)

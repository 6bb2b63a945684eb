"""Keeping the engines' methods out of `help()`, tab completion and the reference."""

from abc import ABCMeta
from collections.abc import Iterable
from typing import ClassVar


def _listed(kind: type, names: Iterable[str]) -> list[str]:
    unlisted = {name for each in kind.__mro__ for name in vars(each).get("_unlisted", ())}
    return [name for name in names if name not in unlisted]


class _PublicType(ABCMeta):
    def __dir__(cls) -> list[str]:
        return _listed(cls, super().__dir__())


class Public(metaclass=_PublicType):
    """A class that users see. The names in its `_unlisted` work, but `dir` leaves them out."""

    _unlisted: ClassVar[tuple[str, ...]] = ()

    def __dir__(self) -> list[str]:
        return _listed(type(self), super().__dir__())

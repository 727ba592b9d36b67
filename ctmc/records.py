"""Results as plain data."""

import math
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from fractions import Fraction
from typing import Any

from ctmc.display import Displayed, Table, View, view
from ctmc.errors import Error, ModelWarning


class Record(Displayed):
    """What a function found. By default, its data are the fields that its `repr` shows."""

    def to_dict(self) -> dict[str, Any]:
        """As dicts, lists, text and numbers, with the keys that the command's JSON has.

        Returns
        -------
        dict
            What `json.dumps` takes. An infinite number is "Infinity".

        Examples
        --------
        >>> import csl, ctmc
        >>> network = ctmc.parse_network("A -> B; A @initial 1")
        >>> csl.check(network, "P>=1 [ F B=1 ]").to_dict()["verdict"]
        'holds'
        """
        return plain(self._data())

    def _data(self) -> dict[str, Any]:
        return _fields_of(self)


@view.register
def _record_view(record: Record) -> View:
    yield Table((type(record).__name__, ""), list(record.to_dict().items()))


def _fields_of(record: Any) -> dict[str, Any]:
    return {f.name: getattr(record, f.name) for f in fields(record) if f.repr}


def plain(thing: Any) -> Any:
    """As JSON has it."""
    match thing:
        case float() if not math.isfinite(thing):
            return None if math.isnan(thing) else "Infinity" if thing > 0 else "-Infinity"
        case _ if hasattr(thing, "tolist"):  # from NumPy
            return plain(thing.tolist())
        case None | str() | int() | float():
            return thing
        case Fraction():
            return float(thing)
        case Record():
            return thing.to_dict()
        case ModelWarning():
            return {name: getattr(thing, name) for name in ("kind", "message", "file", "line")}
        case Error():
            return {name: getattr(thing, name) for name in ("message", "file", "line", "column")}
        case Mapping():
            return {str(key): plain(value) for key, value in thing.items()}
        case tuple() if hasattr(thing, "_asdict"):
            return plain(thing._asdict())
        case tuple() | list():
            return list(map(plain, thing))
    return plain(_fields_of(thing)) if is_dataclass(thing) else str(thing)


def load_pandas() -> Any:
    try:
        import pandas
    except ImportError:
        raise ImportError("to_frame needs pandas: pip install 'crncheck[tables]'") from None
    return pandas

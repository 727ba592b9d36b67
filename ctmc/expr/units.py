"""Units of measure. Inside a network, every number is in molecules and its own unit of time."""

import re
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from operator import neg
from typing import Any, NamedTuple, cast

from ctmc.errors import InputError, Place
from ctmc.expr.irrational import radius, with_rounding

AVOGADRO = Fraction("6.02214076e23")  # exact in the SI

# Pint's own list is slow to load, and in it `nm` and `H` are units too.
_DEFINITIONS = (
    "atto- = 1e-18 = a-",
    "femto- = 1e-15 = f-",
    "pico- = 1e-12 = p-",
    "nano- = 1e-9 = n-",
    "micro- = 1e-6 = u-",
    "milli- = 1e-3 = m-",
    "second = [time] = s = sec",
    "minute = 60 * second = min",
    "hour = 60 * minute = h = hr",
    "day = 24 * hour = d",
    "week = 7 * day",
    "mole = [substance] = mol",
    "molecule = mole / 6.02214076e23",
    "liter = [volume] = L = l = litre",
    "molar = mole / liter = M",
)

_AS_PINT = str.maketrans("µμ{}", "uu()")

UNIT_WORD = (
    r"(?:[afpnuµμm]?(?:mol|M|L)|[fpnuµμm]?l|[nuµμm]?s"
    r"|(?:atto|femto|pico|nano|micro|milli)?(?:molar|moles?|lit(?:er|re)s?|seconds?)"
    r"|(?:sec|minute|min|hour|hr|day|week|molecule)s?|h|d)(?![^\W¹²³])"
)
_GAP = r"[^\S\n]*"
_POWER = rf"{_GAP}(?:\^|\*\*){_GAP}"
_INVERSE = rf"(?:{_POWER}(?:-[1-9]|\(-[1-9]\)|\{{-[1-9]\}})(?![\w.])|⁻[¹²³])"
_FACTOR = rf"{UNIT_WORD}(?:{_INVERSE}|{_POWER}[1-9](?![\w.])|[¹²³])?"
_DIVISOR = (
    rf"{_GAP}/{_GAP}(?:{_FACTOR}|\({_GAP}{_FACTOR}(?:{_GAP}\*?{_GAP}{_FACTOR}){{,3}}{_GAP}\))"
)
# A further unit needs a sign or a negative power, so that in `F<=4 h M > 0` the M is a species.
_FURTHER = rf"{_DIVISOR}|{_GAP}\*?{_GAP}{UNIT_WORD}{_INVERSE}|\*{_FACTOR}"
UNIT = rf"(?:{_FACTOR}|1{_DIVISOR})(?:{_FURTHER}){{,6}}"


class Dimension(NamedTuple):
    """Powers. A concentration is an `amount`: so many molecules in the model's volume.

    A power is None where bare numbers leave it open, as in `X / 10`.
    """

    amount: Fraction | int | None = 0
    time: Fraction | int | None = 0
    volume: Fraction | int | None = 0


PURE, AMOUNT, TIME, VOLUME = Dimension(), Dimension(1), Dimension(time=1), Dimension(volume=1)


class Quantity(Fraction):
    """A number that was written with a unit. Arithmetic on it gives plain fractions."""

    dimension: Dimension
    radius: Fraction

    def __reduce__(self) -> tuple[Any, ...]:
        return Quantity, (self.numerator, self.denominator), vars(self)

    def __copy__(self) -> "Quantity":
        return self

    def __deepcopy__(self, _: object) -> "Quantity":
        return self


def quantity(value: Fraction, dimension: Dimension) -> Quantity:
    number = Quantity(value)
    number.dimension, number.radius = dimension, radius(value)
    return number


def without_unit(number: Fraction) -> Fraction:
    if not isinstance(number, Quantity):
        return number
    return cast(Fraction, with_rounding(neg, with_rounding(neg, number)))  # keeps its radius


class Measure(NamedTuple):
    """The `size` of a unit in moles, litres and seconds, and its power of each."""

    size: Fraction
    moles: int
    litres: int
    seconds: int


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry(_DEFINITIONS, non_int_type=Fraction)


@cache
def unit_named(text: str) -> Measure:
    """A unit such as 'nM' or '1/(M*s)'."""
    if not re.fullmatch(UNIT, text):
        raise InputError(f"'{text}' is no unit; units look like nM, uL, h, /s and /M/s")
    one = _registry().Quantity(Fraction(1), text.translate(_AS_PINT)).to_root_units()
    powers = (int(one.dimensionality[f"[{base}]"]) for base in ("substance", "volume", "time"))
    return Measure(Fraction(one.magnitude), *powers)


@dataclass(frozen=True)
class Units:
    """What a model's numbers are at the bench.

    Parameters
    ----------
    time
        Its unit of time, such as "h", or None if that is unknown.
    litres
        Its volume, or None.

    Examples
    --------
    >>> import ctmc
    >>> units = ctmc.parse_network("volume 100 uL; time h; A -> [k = 1 /h]").units
    >>> units.seconds, units.molecules_per_nM
    (Fraction(3600, 1), Fraction(60221407600, 1))
    """

    time: str | None = "s"
    litres: Fraction | None = None

    def __post_init__(self) -> None:
        if self.time is not None and unit_named(self.time)[1:] != (0, 0, 1):
            raise InputError(f"'{self.time}' is no unit of time; choose from s, min, h, d")
        if self.litres is not None and self.litres <= 0:
            raise InputError("the volume must be positive")

    @property
    def seconds(self) -> Fraction | None:
        """The length of the unit of time."""
        return None if self.time is None else unit_named(self.time).size

    @property
    def molecules_per_nM(self) -> Fraction | None:
        """How many molecules make a nanomolar, if there is a volume."""
        return None if self.litres is None else self.litres * AVOGADRO / 10**9

    def value_of(self, text: str, place: Place | None = None) -> Quantity:
        """Convert one of some unit.

        Parameters
        ----------
        text
            The unit, such as "nM" or "1/M/s".
        place
            Where it was written.

        Returns
        -------
        Fraction
            In molecules, litres and the model's unit of time.

        Raises
        ------
        InputError
            If it is no unit, or needs a volume or a unit of time that the model lacks.

        Examples
        --------
        >>> import ctmc
        >>> print(ctmc.network.Units("h").value_of("min"))
        1/60
        """
        size, moles, litres, seconds = unit_named(text)
        value = size * AVOGADRO**moles
        if seconds:
            if self.seconds is None:
                message = f"the model has no unit of time, so '{text}' means nothing in it"
                raise InputError(f"{message}; give a bare number", place)
            value /= self.seconds**seconds
        if moles and litres == -moles:
            if self.litres is None:
                message = f"'{text}' needs a volume; state one, as in 'volume 100 uL'"
                raise InputError(f"{message}, or give `volume`", place)
            value, litres = value * self.litres**moles, 0
        return quantity(value, Dimension(moles, seconds, litres))

    def show_time(self, time: float | Fraction) -> str:
        """A time, for people.

        Parameters
        ----------
        time
            In the model's unit.

        Returns
        -------
        str
            To six digits.

        Examples
        --------
        >>> import ctmc
        >>> ctmc.network.Units("h").show_time(1.5)
        '1.5 h'
        """
        return f"{float(time):.6g} {self.time or ''}".strip()

    def show_amount(self, molecules: float | Fraction) -> str:
        """An amount, for people.

        Parameters
        ----------
        molecules
            How many.

        Returns
        -------
        str
            As a concentration, if there is a volume.

        Examples
        --------
        >>> import ctmc
        >>> ctmc.parse_network("volume 1 fL; A -> [k = 1 /s]").units.show_amount(1)
        '1.66054 nM'
        """
        if self.molecules_per_nM is None:
            return f"{float(molecules):,.15g}"
        return f"{float(molecules / self.molecules_per_nM):.6g} nM"


def units_data(units: Units | None) -> dict[str, str | float | None] | None:
    """For JSON."""
    if units is None:
        return None
    per_nM = units.molecules_per_nM
    return {"time": units.time, "molecules_per_nM": None if per_nM is None else float(per_nM)}

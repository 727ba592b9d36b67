"""The files and constants that the command line names."""

import re
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from pathlib import Path

from ctmc import InputError, Network, source
from ctmc.expr.constants import refuse_unused
from ctmc.expr.units import units_data
from ctmc.formats import read_model
from ctmc.network.scaling import Size
from ctmc.source import Source


def constants_of(options: Namespace) -> dict[str, str]:
    return settings_in(options.constants, "-c", "NAME=VALUE", "-c n=5")


def settings_in(words: Iterable[str], flag: str, form: str, example: str) -> dict[str, str]:
    settings: dict[str, str] = {}
    for word in words:
        for name, value in each_setting(word, flag, form, example):
            if settings.setdefault(name, value) != value:
                raise InputError(f"{flag} gives two values for '{name}'")
    return settings


def each_setting(word: str, flag: str, form: str, example: str) -> Iterator[tuple[str, str]]:
    """Of a word such as 'a=1,b=min(2,3)'."""
    for setting in re.split(r",(?=\s*\w+\s*=)", word):
        name, _, value = (part.strip() for part in setting.partition("="))
        if not (name and value):
            raise InputError(f"{flag} takes {form}, as in '{example}', not '{setting}'")
        yield name, value


def read(path: str) -> Source:
    """A file. If it is missing and an example has its name, the error says how to get that."""
    if Path(path).exists():
        return source.read(path)
    from crncheck import examples

    if path in examples.files():
        message = f"{path}: there is no such file; 'crncheck example {path} > {path}' writes it"
        raise InputError(message)
    return source.read(path)


def size_of(options: Namespace, whole: bool = True) -> Size:
    return Size(options.volume, options.molecules, whole)


def maker_of(options: Namespace) -> Callable[[Mapping[str, str]], Network]:
    """What makes the command's network from some constants."""
    return partial(read_model, read(options.model), size=size_of(options))


def model_of(options: Namespace, whole: bool = True) -> Network:
    """The network that the command names. Its warnings will go out with the command's report."""
    constants = constants_of(options)
    network = read_model(read(options.model), constants, size_of(options, whole))
    refuse_unused(constants, network.constants)
    options.warnings, options.units = network.warnings, {"units": units_data(network.units)}
    return network

"""What `check` and `sweep` share: their job."""

import os
import re
import secrets
import shlex
from argparse import Namespace

from crncheck.cli.inputs import maker_of, read
from crncheck.jobs import Job
from csl.checking import property_file
from csl.engine import Method
from csl.statistical.sampling import Sampling
from ctmc import InputError
from ctmc.source import from_text


def job_of(options: Namespace) -> Job:
    _refuse_bare_formula(options.properties or "")
    model, sources = maker_of(options), [read(options.properties)] if options.properties else []
    sources += [from_text(text, "<formula>") for text in options.formulas]
    if not sources:
        raise InputError("there is no formula to check; give one, as in -p 'P=? [ F<=10 A=0 ]'")
    return Job(model, property_file(sources), method_of(options))


def method_of(options: Namespace) -> Method:
    sampling = ("confidence", "seed", "max_runs", "max_events")
    settings = {name: getattr(options, name) for name in sampling}
    return Method.of(options.engine, options.precision, options.tolerance, **settings)


def seed_of(options: Namespace) -> int:
    return secrets.randbits(32) if options.seed is None else options.seed


def _refuse_bare_formula(word: str) -> None:
    # Unlike Path.exists, this does not raise on a word that is too long for a file's name.
    if re.search(r"[=<>\[]", word) and not os.path.lexists(word):
        raise InputError(f"a formula goes after -p, as in -p {shlex.quote(word)}")


def sampling_text(sampling: Sampling) -> str:
    return f"Each answer has a confidence of {sampling.confidence:g}. The seed is {sampling.seed}."

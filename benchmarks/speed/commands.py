"""Whole processes, from their start to their exit."""

import os
import subprocess
import sys
import time
from collections.abc import Mapping
from dataclasses import dataclass

from crncheck.cli.output import FAILS, UNKNOWN

ONE_CORE = {"NUMBA_NUM_THREADS": "1"}


@dataclass(frozen=True)
class Done:
    output: str
    seconds: float
    peak: float  # gigabytes


def python(
    *arguments: object, settings: Mapping[str, str] | None = None, may_fail: bool = False
) -> Done:
    """Bytecode is kept, as it is after an install."""
    command = [sys.executable, *map(str, arguments)]
    environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": "", **(settings or {})}
    started = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as process:
        assert process.stdout
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status and not (may_fail and os.waitstatus_to_exitcode(status) in (FAILS, UNKNOWN)):
        raise SystemExit(f"this failed: {command}\n{output[-2000:]}")
    return Done(output, time.perf_counter() - started, usage.ru_maxrss * 1024 / 1e9)


def crncheck(
    *arguments: object, settings: Mapping[str, str] | None = None, may_fail: bool = False
) -> Done:
    return python("-m", "crncheck", *arguments, settings=settings, may_fail=may_fail)

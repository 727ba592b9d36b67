"""Prints the list for crncheck/cli/commands/demo.kernels: the variants that the demo uses."""

import io
from contextlib import redirect_stdout

from crncheck.cli import main
from ctmc.jit.ahead import line_for
from ctmc.jit.kernels import Kernel
from ctmc.jit.kinds import described

if __name__ == "__main__":
    lines, code = {}, Kernel.code

    def noted(kernel, kind):
        lines.setdefault((kernel, described(kind)), line_for(kernel, kind))
        return code(kernel, kind)

    Kernel.code = noted
    with redirect_stdout(io.StringIO()):
        assert main(["demo"]) == 0
    print(*lines.values(), sep="\n")

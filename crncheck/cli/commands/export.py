"""crncheck export"""

import sys
from argparse import Namespace

from crncheck.cli.inputs import model_of
from crncheck.cli.output import Report, printable
from ctmc import Budget, export
from ctmc.formats import left_out


def run(options: Namespace, _: Budget) -> Report:
    network = model_of(options)
    text = export(network, options.to)
    lost = left_out(network, options.to)
    if lost:
        print(printable(f"note: {options.to} has no place for {', '.join(lost)}"), file=sys.stderr)
    data = {"format": options.to, "text": text, "left_out": lost}
    return Report(data, lambda: [text.removesuffix("\n")], is_file=True)

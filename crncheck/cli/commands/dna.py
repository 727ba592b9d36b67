"""crncheck dna"""

import sys
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from crncheck import dna
from crncheck.cli import files
from crncheck.cli.inputs import model_of
from crncheck.cli.output import Report, printable, status_of
from crncheck.dna.formats import preface
from crncheck.dna.rates import DEFAULT_FUEL, Compiled
from ctmc import Budget, InputError, export
from ctmc.display import counted

_WRITERS = {"pil": dna.to_pil, "dsd": dna.to_dsd}
_REACTIONS_SHOWN = 3
_LINE = 100

_OTHER_SCHEME = "Try --scheme soloveichik, whose gates release nothing before an irreversible step."
_MEANINGS = {
    "turnover": "the gates turn the reactants into just the products, and need them all",
    "crosstalk": "no strand reacts with the gates of another reaction",
}
_CONCLUSIONS = {
    "holds": "The molecules implement the network, rates aside.",
    "fails": "The molecules fail verification, so verdicts on the network need not hold for them.",
    "unknown": "Whether the molecules implement the network is unknown.",
}


def run(options: Namespace, budget: Budget) -> Report:
    files.check_outputs(options.svg, inputs=[options.model])
    network = model_of(options)
    circuit = dna.compile_network(network, options.scheme, fuel=options.fuel)
    if options.to == "crn":
        if options.scheme != "soloveichik":
            raise InputError(
                "--to crn needs --scheme soloveichik, the one whose rates are compiled"
            )
        compiled = Compiled.of(network, options.fuel or DEFAULT_FUEL)
        circuit = replace(circuit, notes=(*circuit.notes, *compiled.notes()))
        model = export(compiled.network(options.leak or 0), "crn")
    elif options.leak:
        raise InputError("--leak has a meaning only with --to crn")
    data, verdict = circuit.to_dict(), None
    remarks: list[str] = []
    if options.verify:
        verification = dna.verify_circuit(circuit, budget=budget)
        verdict = verification.verdict
        data |= verification.to_dict()
        remarks += _verification_lines(verification)
        if verdict != "holds" and options.scheme == "chen":
            remarks.append(_OTHER_SCHEME)
    if options.svg:
        files.write_whole(Path(options.svg), dna.to_svg(circuit))
    if options.to == "crn":
        text: str | None = "".join(f"# {line}\n" for line in preface(circuit, remarks)) + model
    else:
        text = _WRITERS[options.to](circuit, remarks) if options.to else None

    def view() -> Iterator[str]:
        wrote = [f"Wrote {printable(options.svg)}."] if options.svg else []
        if text is None:
            yield from _circuit_lines(circuit)
            yield from (*circuit.notes, *([""] if remarks else []), *remarks, *wrote)
            return
        yield text.removesuffix("\n")
        for line in (*circuit.notes, *remarks, *wrote):  # as the text may go to a file unread
            print(line, file=sys.stderr)

    return Report(data | ({"text": text} if text else {}), view, status_of(verdict))


def _circuit_lines(circuit: dna.Circuit) -> Iterator[str]:
    yield "Signals"
    width = max(8, *map(len, circuit.signals))
    yield from (f"  {name:{width}} {dna.notation(s.strand)}" for name, s in circuit.signals.items())
    for module in circuit.modules:
        yield f"\n{module}"
        yield from (f"  {circuit.fuels[f]:{width}} {dna.notation(f)}" for f in module.fuels)
    yield "\nStrands to order, from 5' to 3'"
    line = ""
    for strand in map(dna.notation, circuit.strands):
        if line and len(line) + len(strand) + 2 > _LINE:
            yield line
            line = ""
        line += f"  {strand}"
    yield line
    yield f"\nBill of materials: {circuit.cost}."


def _verification_lines(verification: dna.CircuitVerification) -> Iterator[str]:
    for check in verification.checks:
        scope = "all molecules together"
        if not check.whole:
            shown = "; ".join(check.reactions[:_REACTIONS_SHOWN])
            more = "; ..." * (len(check.reactions) > _REACTIONS_SHOWN)
            count = counted(len(check.reactions), "reaction")
            scope = f"{count}, one join gate at a time ({shown}{more})"
        yield f"{check.verdict:8}{check.title}: {scope}"
        if detail := check.reason or _MEANINGS.get(check.name):
            yield f"{'':10}{detail}"
    if not any(check.name == "bisimulation" and check.whole for check in verification.checks):
        yield "Bisimulation was not decided for all molecules together."
    yield _CONCLUSIONS[verification.verdict]

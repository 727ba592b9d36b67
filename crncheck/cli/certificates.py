"""A certificate by bounds, for people at a terminal."""

from collections.abc import Iterator

from rich.text import Text

from crncheck.cli import views
from crncheck.cli.output import Report, status_of
from crncheck.watchdog import Certificate
from crncheck.watchdog.trees import TREES


def certificate_report(certificate: Certificate) -> Report:
    data = certificate.to_dict()
    return Report(data, lambda: _view(certificate), status_of(certificate.verdict))


def _view(certificate: Certificate) -> Iterator[Text]:
    for number, risk in enumerate(certificate.risks, 1):
        verdict = views.verdict_text(risk.verdict)
        figures = f"at most {risk.bound_text}, and {float(risk.allowed):.3g} is allowed"
        yield Text(f"part {number}  ") + verdict + f"  The risk of {risk.event} is {figures}."
    broken = [name for name, is_kept in certificate.constraints.items() if not is_kept]
    for name in broken:
        yield Text(f"{name}  ") + views.verdict_text("fails") + f"  {TREES['watchdog'][name]}"
    subject = "these values" if broken else "the root goal"
    if certificate.tolerance and not broken:
        subject += f", with each rate up to {float(100 * certificate.tolerance):g}% off"
    yield Text(f"Verdict on {subject}: ") + views.verdict_text(certificate.verdict)

"""Networks as DNA strand displacement gates.

Others use the names in `__all__`. `schemes` make the gates, `rates` their constants, and `formats`
their files.
"""

from crncheck.dna.checks import Check, CircuitVerification
from crncheck.dna.circuit import Circuit, Cost
from crncheck.dna.drawing import to_svg
from crncheck.dna.formats import to_dsd, to_pil
from crncheck.dna.molecules import notation
from crncheck.dna.rates import implementation
from crncheck.dna.schemes import compile_network
from crncheck.dna.verification import verify_circuit

__all__ = [
    "Check",
    "Circuit",
    "CircuitVerification",
    "Cost",
    "Verification",
    "compile",
    "compile_network",
    "implementation",
    "notation",
    "to_dsd",
    "to_pil",
    "to_svg",
    "verify",
    "verify_circuit",
]

compile = compile_network
"""The same as `compile_network`."""
verify = verify_circuit
"""The same as `verify_circuit`."""
Verification = CircuitVerification
"""The same as `CircuitVerification`."""

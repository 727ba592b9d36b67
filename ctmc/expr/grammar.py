"""What all our grammars share: pasted signs, the limit on nesting, and plain syntax errors."""

import pickle
import re
import sys
from collections.abc import Iterable
from io import BytesIO
from pathlib import Path

import lark
from lark import Lark, Token
from lark.exceptions import UnexpectedInput, UnexpectedToken

from ctmc.cache import Slot
from ctmc.errors import InputError, suggestion
from ctmc.expr.nesting import MAX_NESTING, make_room, too_deep
from ctmc.expr.syntax import FUNCTIONS
from ctmc.expr.units import UNIT
from ctmc.source import Source

# One character for one, so that columns stay as the user sees them.
_PLAIN = str.maketrans(
    dict.fromkeys("“”„‟″‘’", '"')
    | dict.fromkeys("−–‐‑", "-")
    | dict.fromkeys("×·⋅∗", "*")
    | dict.fromkeys("\u200b\u200c\u200d\u2060\ufeff", " ")
    | {"¬": "!", "∧": "&", "∨": "|"}
)

_BRACKETS = re.compile(r'(?:#|//)[^\n]*|"[^"\n]*"|([(\[])|([)\]])')

# What a message calls the terminals that could have come next, the most telling first.
_EXPECTED = {
    "NUMBER": "an expression",
    "ARROW": "'->'",
    "NAME": "a name",
    "U": "'U' or 'W'",
    "RPAR": "')'",
    "RSQB": "']'",
    "RBRACE": "'}'",
    "COLON": "':'",
    "EQUALS": "'='",
    "SEMICOLON": "';'",
    "PRIMED": "an update, such as (x'=x+1)",
    "TYPE": "a range such as [0..9], 'bool' or 'int'",
    "QUOTED": "a name in quotes",
    "_ENDMODULE": "'endmodule'",
    "_END": "the end of the line",
}


# For grammars that take units. Whether a model does is settled when its expressions are bound.
UNIT_RULES = "%extend signed: power UNIT -> measured\nUNIT: /{}/\n".format(UNIT.replace("/", r"\/"))


def load_grammar(rules: str, **options: str) -> Lark:
    """A parser for these rules together with those of expressions.

    Making one takes longer than checking a small model, so as much is kept as Lark can save.
    """
    expressions = Path(__file__).with_name("expressions.lark").read_text(encoding="utf-8")
    grammar, has_tables = f"{expressions}\n{rules}", options["parser"] == "lalr"
    slot = Slot(Path(__file__), "parser", f"{grammar}{options}{lark.__version__}{sys.version}", "")
    if (kept := slot.read()) is None:
        parser, file = Lark(grammar, **options), BytesIO()
        if has_tables:
            parser.save(file)
        else:
            pickle.dump(parser.grammar, file)
        slot.write(kept := file.getvalue())
    return Lark.load(BytesIO(kept)) if has_tables else Lark(pickle.loads(kept), **options)


def plain_signs(text: str) -> str:
    return text.translate(_PLAIN)


def plain_text(source: Source) -> str:
    """The text with pasted signs made plain. Refuses brackets that nest too deep."""
    text = plain_signs(source.text)
    depth = 0
    for match in _BRACKETS.finditer(text):
        depth = max(0, depth + bool(match[1]) - bool(match[2]))
        if depth > MAX_NESTING:
            raise too_deep(source.place(match.start()))
        make_room(depth)
    return text


def offset_of(token: Token) -> int:
    return token.start_pos or 0


def decimal_comma(source: Source, offset: int) -> InputError | None:
    """The error for a comma at this offset, if it stands between two digits."""
    before = re.search(r"(?<![\w.])[0-9]+(\.[0-9]{3})*$", source.text[max(0, offset - 30) : offset])
    after = re.match(
        r",[0-9]+(,[0-9]{3}\b)*(\.[0-9]+)?([eE][-+]?[0-9]+)?", source.text[offset : offset + 60]
    )
    if not (before and after):
        return None
    written = before[0] + after[0]
    grouped, decimal = written.replace(",", ""), written.replace(".", "").replace(",", ".")
    if re.fullmatch(r"[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]+)?", written):
        message = f"a number takes no comma between thousands; write '{grouped}'"
        if re.fullmatch(r"[0-9]+,(?!000)[0-9]+", written):
            message += f", or '{decimal}' if that is a decimal comma"
    elif after[1] or after[2]:
        return None
    else:
        message = f"'{written}' has a decimal comma; write '{decimal}'"
    return InputError(message, source.place(offset))


def stopped_at(error: UnexpectedInput, source: Source) -> int:
    """The offset of what the parser could not take."""
    at_end = isinstance(error, UnexpectedToken) and error.token.type == "$END"
    if at_end or error.pos_in_stream is None or error.pos_in_stream < 0:
        return len(source.text.rstrip())
    return error.pos_in_stream


def syntax_error(error: UnexpectedInput, source: Source) -> InputError:
    offset = stopped_at(error, source)
    if comma := decimal_comma(source, offset):
        return comma
    ahead = source.text[offset : offset + 40]
    if offset and source.text[offset - 1 : offset + 1] in ("==", "&&"):
        message = f"write '{ahead[0]}' once, not '{ahead[0] * 2}'"
        return InputError(message, source.place(offset - 1))
    called = re.search(r"[^\W\d]\w*$", source.text[max(0, offset - 40) : offset])
    if called and ahead.startswith("("):
        message = f"there is no function '{called[0]}'{suggestion(called[0], FUNCTIONS)}"
        return InputError(message, source.place(offset - len(called[0])))
    word = re.match(r"[\w.]+|[-<>=]+|.", ahead)
    found = repr(word[0]) if word and ahead.strip() else "the end of the line"
    expected = getattr(error, "expected", None) or getattr(error, "allowed", None) or ()
    message = f"expected {_describe(expected)}, but found {found}"
    if "UNIT" in expected and word and word[0].isalpha() and _ends_in_digit(source.text[:offset]):
        message += ", which is no unit either; units look like nM, uL, min, h, /s and /M/s"
    return InputError(message, source.place(offset))


def _ends_in_digit(text: str) -> bool:
    return text.rstrip(" \t")[-1:].isdigit()


def _describe(terminals: Iterable[str]) -> str:
    expected = set(terminals)
    if "NUMBER" in expected:
        return _EXPECTED["NUMBER"]
    if "TIMES" in expected:
        return "an operator or the end of the expression"
    wanted = [words for terminal, words in _EXPECTED.items() if terminal in expected]
    return " or ".join(wanted[:1] if "AT" in expected else wanted[:3]) or "something else"

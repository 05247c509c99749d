"""Plain ASCII for the signs that a console's encoding lacks, as most of Windows' encodings do."""

import codecs
import unicodedata

HANDLER = "sbr-abm-stand-ins"
STAND_INS = {
    **dict.fromkeys("−–—", "-"),
    **dict.fromkeys("‘’", "'"),
    **dict.fromkeys("“”", '"'),
    "→": "->",
    "…": "...",
    "·": "*",
    "×": "x",
    "÷": "/",
    "±": "+/-",
    "≤": "<=",
    "≥": ">=",
    "≈": "~",
    "²": "^2",
    "√": "sqrt ",
    "∞": "infinity",
    "β": "beta",
    "δ": "delta",
    "ε": "epsilon",
    "θ": "theta",
    "λ": "lambda",
    "μ": "mu",
}


def _stand_in(error: UnicodeError) -> tuple[str, int]:
    """Anything else is escaped, so that two names never look alike. So is λ within a Greek word."""
    assert isinstance(error, UnicodeEncodeError)
    text = error.object
    at = error.start
    neighbours = text[max(0, at - 1) : at] + text[at + 1 : at + 2]
    in_word = text[at].isalpha() and any(unicodedata.name(c, "").startswith("GREEK") for c in neighbours)
    escaped = text[at].encode("ascii", "backslashreplace").decode()
    return escaped if in_word else STAND_INS.get(text[at], escaped), at + 1


codecs.register_error(HANDLER, _stand_in)


def within(encoding: str, text: str) -> str:
    return text.encode(encoding, HANDLER).decode(encoding)

"""What columns are usually called. A name offers a candidate, which the data must bear out."""

import re

from pathdtr.data.files.common import Header

_ID = r"[_ .]?(id|ident\w*|no|nr|num|number|code|key)"
_HOME = r"(hh|hhold|hhld|house(hold)?|fam(ily)?|couple|dyad|pair|home|du)"
HOUSEHOLD = rf"(.*[_ .]|[ihr]r?)?{_HOME}{_ID}( .*)?|i?{_HOME}|hid|serial"
PERSON = (
    rf"(.*[_ .])?(pers(on)?|resp(ondent)?|subj(ect)?|participant|patient|indiv\w*)({_ID}( .*)?)?"
    rf"|(row|case|record|study|line|member|p){_ID}|id|ident(ifier)?|seqn|dupersid|pnum|pernum"
)
TIME = (
    r"(survey[_ .]?)?(wave|year|quarter|month|week|day|round|visit|time|period|sweep|cycle)"
    rf"({_ID})?"
)
# Traits that place a person among the others in the same way at every wave.
SEX = r"(.*[_ .])?(sex|gender|male|female)"
AGE = r"(.*[_ .])?(age|yob|birth[_ .]?(year|yr)|year[_ .]of[_ .]birth)"


def named_like(pattern: str, header: Header) -> list[str]:
    """The columns whose whole name fits, and then those whose label does."""
    texts = [*zip(header.names, header.names, strict=True), *header.labels.items()]
    fits = re.compile(pattern, re.IGNORECASE).fullmatch
    return list(dict.fromkeys(name for name, text in texts if fits(text[:200])))

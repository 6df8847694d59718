"""Names as people type them: in any letter case, without accents, and with the usual short forms."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Iterator
from functools import lru_cache

from tron_nlp.files.errors import InputError, shown

_SHORT_FORMS = {"street": "st", "saint": "st", "road": "rd", "avenue": "av", "ave": "av", "lane": "ln", "drive": "dr"}
_SHORT_FORMS |= {"boulevard": "bd", "blvd": "bd", "place": "pl", "square": "sq", "court": "ct", "highway": "hwy"}
_SHORT_FORMS |= {"parkway": "pkwy", "terrace": "ter", "north": "n", "south": "s", "east": "e", "west": "w"}
_LETTERS = str.maketrans({"ł": "l", "ø": "o", "đ": "d", "ı": "i", "æ": "ae", "œ": "oe", "'": "", "’": ""})
_BETWEEN_STREETS = re.compile(r"\s*[&/@×+,]\s*|\s+(?:and|at|x|und|et|y|ecke)\s+", re.I)
_BEFORE_CROSSING = re.compile(r"^\s*(the\s+)?(corner|crossing|junction|intersection)\s+of\s+", re.I)
_ORDINAL = re.compile(r"(?<=\d)(st|nd|rd|th)\b")
_WORD = re.compile(r"\d+|[\u3040-\u9fff]|[^\W\d\u3040-\u9fff]+")
_HOUSE_NUMBER = re.compile(r"\s*\d{1,3}\s?[a-z]?\s*", re.I)
_LONGEST = 200
_MOST_SUGGESTIONS = 4

Words = tuple[str, ...]


@lru_cache(maxsize=2**16)
def folded(name: str) -> str:
    """The form in which two spellings of one name are equal."""
    letters = unicodedata.normalize("NFKD", name.casefold().translate(_LETTERS))
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    parts = re.findall(r"\w+", _ORDINAL.sub("", re.sub(r"\s?str(asse)?\b", "str", plain)))
    return " ".join(_SHORT_FORMS.get(word, word) for word in parts) or plain.strip()


def compact(name: str) -> str:
    """Without spaces too, in which the spellings of a road's number differ."""
    return folded(name).replace(" ", "")


@lru_cache(maxsize=2**16)
def words(text: str) -> Words:
    """A number is a word of its own, and so is each sign of a script that has no spaces."""
    return tuple(_WORD.findall(folded(text[:_LONGEST])))


def readings(text: str) -> list[str]:
    """The text, then without its last parts after commas, which may name the town. A house number is never dropped."""
    parts = text[:_LONGEST].split(",")
    ends = [end for end in range(len(parts), 0, -1) if not _HOUSE_NUMBER.fullmatch("".join(parts[end : end + 1]))]
    return [",".join(parts[:end]) for end in ends]


def crossings(text: str) -> Iterator[tuple[str, str]]:
    """Each way to read the text as the names of two streets."""
    text = _BEFORE_CROSSING.sub("", text)
    return ((text[: match.start()], text[match.end() :]) for match in _BETWEEN_STREETS.finditer(text))


def not_found(kind: str, text: str, known: Iterable[str]) -> InputError:
    """The error for a name that the map lacks, with the names that are spelled like it or hold its words."""
    choices = {folded(name): name for name in sorted(known, reverse=True)}
    key = folded(text[:_LONGEST])
    typed_words = set(key.split())
    holding = sorted((choice for choice in choices if typed_words and typed_words <= set(choice.split())), key=len)
    spelled = {name.casefold(): name for name in choices.values()}
    near = [choices[choice] for choice in holding]
    for typed, names in (text[:_LONGEST].casefold(), spelled), (key, choices):
        near += [names[name] for name in difflib.get_close_matches(typed, names, cutoff=0.7)]
    listed = " or ".join(map(shown, list(dict.fromkeys(near))[:_MOST_SUGGESTIONS]))
    hint = f"; did you mean {listed}?" if near else ""
    return InputError(f"unknown {kind} {shown(text)}{hint}")

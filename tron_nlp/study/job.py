"""All that one run needs, as plain data that can travel to another process or machine."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from tron_nlp.files.text import parse_toml
from tron_nlp.problem.case_file import case_from_table
from tron_nlp.problem.problem import Problem
from tron_nlp.study.user_code import UserCode

SMOOTHING = "smoothing"


def digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:20]


@dataclass(frozen=True, kw_only=True, eq=False)
class Job:
    case: str  # the text of a case file
    method: str
    options: Mapping[str, Any]
    start: str  # the initial control, in a word or a number
    smoothing: float | None  # the case's η, for a method that takes one
    seed: int
    time_limit: float
    max_evaluations: int | None
    grace: float
    memory_limit: float  # MB
    threads: int
    versions: Mapping[str, str]
    code: UserCode

    def problem(self) -> Problem:
        return case_from_table(parse_toml(self.case))

    @cached_property
    def source(self) -> str:
        """Names the text of a user's solver; empty for a built-in method."""
        return digest(json.dumps(self.code.sources, sort_keys=True)) if self.code.sources else ""

    def _content(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    @cached_property
    def key(self) -> str:
        """Made from the content alone: labels, order and the places of files play no part."""
        return digest(json.dumps(self._content() | {"code": self.code.sources}, sort_keys=True))

    def to_json(self) -> str:
        return json.dumps(self._content() | {"code": vars(self.code)})

    @classmethod
    def from_json(cls, text: str | bytes) -> "Job":
        values = json.loads(text)
        return cls(**values | {"code": UserCode(**values["code"])})

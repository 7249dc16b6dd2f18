"""OR-Library's collections: prose, then standard instances, each under `instance NAME` and a description."""

import dataclasses
import re

from solvers.errors import InputError
from solvers.files.formats import standard
from solvers.files.formats.shop import Member
from solvers.files.formats.text import Line, content_lines, search, whole_number

_HEADING = re.compile(r"^[^\S\n]*instance[^\S\n]+([^\s#]+)[^\S\n]*$", re.IGNORECASE | re.MULTILINE)
_RULE = re.compile(r"\++(\s*EOF\s*\++)?")


def recognises(text: str) -> bool:
    return search(_HEADING, text, "instance")


def read(text: str) -> list[Member]:
    sections: dict[str, list[Line]] = {}
    section: list[Line] | None = None
    for line in content_lines(text):
        if heading := _HEADING.fullmatch(line.text):
            if heading[1] in sections:
                raise line.error(f"a second instance is named {heading[1]!r}")
            section = sections[heading[1]] = [line]
        elif section is None:
            if all(whole_number(word) is not None for word in line.text.split()) and " " in line.text:
                raise line.error("these numbers come before the first `instance NAME` line")
        elif not _RULE.fullmatch(line.text):
            section.append(line)
    if not sections:
        raise InputError("there is no `instance NAME` line")
    return [dataclasses.replace(standard.read_lines(lines), name=name) for name, lines in sections.items()]

"""Tells the kinds of JSON apart."""

import dataclasses
import re
from typing import Any

from solvers.errors import InputError
from solvers.files.formats import arrays, fjsplib, jsplib, native
from solvers.files.formats.shop import Member
from solvers.files.formats.text import parse_json

_KNOWN = (
    "JSON is read in makespan's own format, in JSPLib's and FJSPLib's, and as matrices of durations and "
    "machines. A CSV table with a row an operation works too"
)


def recognises(text: str) -> bool:
    """A file begins like JSON, or holds the keys of a format under a line that does not belong."""
    begins = re.match(r'\s*(\{|\[\s*[\[\]{"0-9])', text)
    return bool(begins or re.search(r'"(data|jobs)"\s*:\s*\[', text) or native.is_marked(text))


def read(text: str, format: str | None = None) -> list[Member]:
    """`format` may say how matrices are meant."""
    document = parse_json(text)
    if native.is_marked(text) or _holds_objects(document, "jobs"):
        return native.from_document(document)
    if _holds_objects(document, "data"):
        return jsplib.read(text, document)
    if fjsplib.recognises(document):
        return fjsplib.read(document)
    try:
        if shops := _under_names(document):
            return _collection(shops, format)
        if isinstance(document, dict):
            return [arrays.from_named(document, format)]
        if not isinstance(document, list) or not document:
            raise arrays.NoShop("it holds no lists")
        if not all(isinstance(item, dict) for item in document):
            return arrays.from_nested(document, format)
        return _collection(document, format)
    except arrays.NoShop as error:
        raise arrays.NoShop(f"no format fits this JSON: {error}. {_KNOWN}") from None


def _holds_objects(document: object, key: str) -> bool:
    items = document.get(key) if isinstance(document, dict) else None
    return isinstance(items, list) and any(isinstance(item, dict) for item in items)


def _under_names(document: object) -> list[dict[str, Any]]:
    """The shops of an object that has no lists of its own, but objects that do."""
    if not isinstance(document, dict) or any(isinstance(value, list) for value in document.values()):
        return []
    return [
        {**value, "name": name}
        for name, value in document.items()
        if isinstance(value, dict)
        and name not in arrays.DESCRIPTIONS
        and any(isinstance(part, list) for part in value.values())
    ]


def _collection(shops: list[dict[str, Any]], format: str | None) -> list[Member]:
    names = [shop.get("name") for shop in shops]
    named = all(isinstance(name, str) and name for name in names) and len(set(names)) == len(names) > 1
    members = []
    for number, shop in enumerate(shops):
        try:
            member = arrays.from_named(shop, format)
        except InputError as error:
            raise type(error)(f"entry {number}: {error}") from None
        remarks = [] if number else member.remarks
        members.append(dataclasses.replace(member, name=names[number] if named else None, remarks=remarks))
    return members

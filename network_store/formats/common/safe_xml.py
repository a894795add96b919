"""A first pass over XML, so that the library that reads it meets no entities and no abyss."""

from xml.parsers import expat

from network_store.errors import InputError
from network_store.formats.common.limits import MAX_NESTING, MAX_OPERANDS


def screen_xml(content: str | bytes, source: object) -> tuple[str, dict[str, str]]:
    """The root element's name and attributes."""
    parser = expat.ParserCreate()
    root: list[tuple[str, dict[str, str]]] = []
    operands: list[int | None] = []  # of each open element that is a MathML operation

    def refuse(cause: str) -> None:
        raise InputError(f"{source}, line {parser.CurrentLineNumber}: {cause}")

    def start(name: str, attributes: dict[str, str]) -> None:
        if not operands:
            root.append((name, attributes))
        elif (count := operands[-1]) is not None:
            operands[-1] = count + 1
            if count > MAX_OPERANDS:
                refuse(f"an operation has more than the limit of {MAX_OPERANDS} operands")
        operands.append(0 if name.endswith("apply") else None)
        if len(operands) > MAX_NESTING:
            refuse(f"nested deeper than the limit of {MAX_NESTING} levels")

    parser.StartDoctypeDeclHandler = lambda *_: refuse("XML entities and DOCTYPE are not read")
    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: operands.pop()
    try:
        parser.Parse(content, True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        raise InputError(f"{source}, line {error.lineno}: not valid XML: {cause}") from None
    return root[0]

"""CellML as a tidy tree, which has no namespaces and no metadata: from a file, and into Myokit."""

import copy
import re
from collections import Counter
from pathlib import Path

import myokit
from lxml import etree
from lxml.etree import Element
from myokit.formats.cellml import v2
from myokit.formats.mathml import parse_mathml_etree

from ...errors import InputError

MATHML = "http://www.w3.org/1998/Math/MathML"
VERSIONS = [f"http://www.cellml.org/cellml/{version}#" for version in ("1.0", "1.1", "2.0")]
_MARKS = ("membrane_voltage", "membrane_stimulus_current")  # the Oxford terms that say what a variable is for
_RDF = "{http://www.w3.org/1999/02/22-rdf-syntax-ns#}"
_PARTS = ("units", "component", "connection", "import", "group", "encapsulation")
_NAMING = ("units", "units_ref", "component", "component_ref", "component_1", "component_2", "variable_1", "variable_2")

#: What is wrong with a file but leaves one reading of its equations: for each kind of fault, its places.
Blemishes = dict[str, list[str]]


def place_of(element: Element) -> str:
    return f"line {element.sourceline} of {element.xpath('string(ancestor-or-self::*[@file][1]/@file)')}"


def refusal(element: Element, fault: str) -> InputError:
    return InputError(f"The model cannot be read: {place_of(element)} has {fault}.")


def note(blemishes: Blemishes, kind: str, element: Element) -> None:
    blemishes.setdefault(kind, []).append(place_of(element))


def parse(path: Path, blemishes: Blemishes) -> Element:
    """The root and its children have the attribute `file`, and a variable may have `mark`. Nothing is fetched."""
    parser = etree.XMLParser(resolve_entities="internal", remove_comments=True, remove_pis=True)
    try:
        root = etree.fromstring(path.read_bytes(), parser)
    except etree.XMLSyntaxError as error:
        raise InputError(f"{path.name} cannot be read as XML: {error.msg}. Mend that, and save it as UTF-8.") from None
    if root.tag not in [f"{{{version}}}model" for version in VERSIONS]:
        raise InputError(f"{path.name} cannot be read, as it is no model in CellML 1.0, 1.1 or 2.0.")

    marks = {mark: mark for mark in _MARKS}  # by id, which may itself be the term
    for statement in root.iterfind(f".//{_RDF}Description/{{http://biomodels.net/biology-qualifiers/}}is"):
        if (term := statement.get(f"{_RDF}resource", "").rpartition("#")[2]) in _MARKS:
            marks[statement.getparent().get(f"{_RDF}about", "").rpartition("#")[2]] = term

    root.set("file", path.name)
    _tidy(root, etree.QName(root).namespace, blemishes)
    ids = Counter(root.xpath("//@id"))
    for element in root.xpath("//*[@id]"):
        if ids[name := element.attrib.pop("id")] > 1:
            note(blemishes, "a repeated id", element)
        elif name in marks and element.tag == "variable":
            element.set("mark", marks[name])
    for part in root:
        if part.tag not in _PARTS:
            raise refusal(part, f"a <{part.tag}>, which has no meaning there")
        part.set("file", path.name)
    return root


def _tidy(element: Element, version: str, blemishes: Blemishes) -> None:
    """Take away metadata, notes and stray text, and write each name as Myokit allows."""
    element.tag = tag = element.tag.rpartition("}")[2]
    for key, text in element.items():
        del element.attrib[key]
        space, _, name = key.rpartition("}")
        if text.strip() and (space[1:] in ("", version) or name in ("id", "href")):
            is_name = name in _NAMING or (name == "name" and tag != "model")
            element.set(name, _legal(text) if is_name else text.strip())
    if tag == "ci":
        element.text = _legal(element.text or "")
    if tag in ("ci", "cn"):
        for separator in element:
            separator.tag = separator.tag.rpartition("}")[2]
        return

    if "".join(element.xpath("text()")).strip():
        note(blemishes, "stray text, which is ignored", element)
    element.text = None
    for child in list(element):
        child.tail = None
        space, _, name = child.tag.rpartition("}")
        is_foreign = (
            space[1:] not in (version, MATHML) and name != "math" and not element.xpath("ancestor-or-self::math")
        )
        if is_foreign or name.startswith("annotation"):
            element.remove(child)
            continue
        _tidy(child, version, blemishes)
        if name == "semantics" and len(child) == 1:
            element.replace(child, child[0])


def _legal(name: str) -> str:
    """The nearest name that Myokit allows."""
    plain = re.sub(r"\W", "_", name.strip(), flags=re.ASCII)
    if not plain[:1].isalpha():
        return f"x{plain}"
    return f"{plain}_" if plain in myokit.KEYWORDS else plain


def parsed(root: Element) -> v2.Model:
    """Myokit's reading of a tidy tree."""
    valid = copy.deepcopy(root)
    valid.set("name", "cell")
    etree.strip_attributes(valid, "file", "base_units")
    for number in valid.iter("cn"):
        number.set(f"{{{VERSIONS[-1]}}}units", "dimensionless")  # a number's unit changes no value
    mathematics = set(valid.xpath("//math/descendant-or-self::*"))
    for element in valid.iter():
        element.tag = f"{{{MATHML if element in mathematics else VERSIONS[-1]}}}{element.tag}"
    try:
        return v2.CellMLParser().parse(valid)
    except Exception:  # of many kinds, and from a formula often with no line
        for equation in root.xpath("component/math/*"):
            try:
                parse_mathml_etree(equation, lambda name, _: myokit.Name(name), lambda x, _: myokit.Number(x))
            except Exception as error:
                cause = str(error).removeprefix(f"Error on line {equation.sourceline}. ").rstrip(".")
                raise refusal(equation, f"a formula that Myokit refuses ({cause})") from error
        raise

"""Which exchange format a text is in, and its reading as vectors or as points."""

import contextlib
import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from solver.core import InputError, Remark
from solver.formats.exchange.vector_file import PointRecords, VectorFile
from solver.formats.products.sinex import is_sinex
from solver.formats.tables.layout import Vocabulary
from solver.formats.tables.table import UserTable, made_table

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_ANY_JSON = "Give the output of gpsbp, or vectors with from, to, dxyz_m and covariance_m2."
_ANY_DNA = "Check its columns, or export it from DynAdjust as DynaML."
_DNA = "!#=DNA"  # how the files of DynAdjust in fixed columns begin
_ANY_XML = "Give GVX, DynaML or a table."


def exchanged_vectors(text: str, source: str) -> VectorFile | None:
    """None if the text is in no exchange format, and so may be a table."""
    if _is_json(text):
        from solver.formats.exchange.json_reading import json_vectors

        with _explained(source, "JSON of vectors", _ANY_JSON):
            return json_vectors(json.loads(text), source)
    if text.startswith(_DNA):
        from solver.formats.exchange.dna_reading import dna_tree
        from solver.formats.exchange.dynaml_reading import dynaml_vectors

        with _explained(source, "a DNA file of measurements", _ANY_DNA):
            return dynaml_vectors(dna_tree(text), source)
    if _is_xml(text):
        from solver.formats.exchange.dynaml_reading import dynaml_vectors
        from solver.formats.exchange.gvx_reading import gvx_vectors

        with _explained(source, "XML of vectors", _ANY_XML):
            root = _xml_root(text)
            return (gvx_vectors if root.tag == "GVX" else dynaml_vectors)(root, source)
    if all(re.search(rf"(?im)^[ \t]*G{kind}\s", text) for kind in ("1", "[02]")):
        from solver.formats.exchange.starnet_reading import starnet_vectors

        with _explained(source, "a Star*Net file of vectors", "Check its G records."):
            return starnet_vectors(text, source)
    return None


def exchanged_points(
    text: str, source: str, vocabulary: Vocabulary, epoch: float | None = None
) -> UserTable | None:
    """None if the text is in no exchange format, and so may be a table."""
    if is_sinex(text):
        from solver.formats.exchange.sinex_reading import frames_in_words, sinex_points

        with _explained(source, "a SINEX file of coordinates", "Fetch it again, or give a table."):
            table = _table(source, *sinex_points(text, source, epoch))
            return replace(table, asides=frames_in_words(text))
    if text.startswith(_DNA):
        from solver.formats.exchange.dna_reading import dna_tree
        from solver.formats.exchange.dynaml_reading import dynaml_points

        with _explained(source, "a DNA file of stations", _ANY_DNA):
            return _table(source, *dynaml_points(dna_tree(text), source))
    if _is_json(text):
        from solver.formats.exchange.geojson_reading import geojson_points
        from solver.formats.exchange.json_reading import json_points

        with _explained(source, "JSON of points", "Give the output of gpsbp, GeoJSON or a table."):
            document = json.loads(text)
            if "features" in document or "geometry" in document:
                return geojson_points(document, source, vocabulary)
            return _table(source, json_points(document))
    if _is_xml(text):
        from solver.formats.exchange.dynaml_reading import dynaml_points
        from solver.formats.exchange.gvx_reading import gvx_points
        from solver.formats.exchange.kml_reading import kml_points

        with _explained(source, "XML of points", _ANY_XML):
            root = _xml_root(text)
            if root.tag == "kml":
                return kml_points(root, source, vocabulary)
            reader = gvx_points if root.tag == "GVX" else dynaml_points
            return _table(source, *reader(root, source))
    if re.match(r"\s*0\s+SECTION\s", text):
        from solver.formats.exchange.dxf_reading import dxf_points

        with _explained(source, "a drawing by gpsbp", "Give its points as a table."):
            return _table(source, *dxf_points(text, source))
    return None


def _is_json(text: str) -> bool:
    return "".join(text[:200].split()).startswith(("{", "[{"))


def _is_xml(text: str) -> bool:
    return bool(re.match(r"\s*<(\?xml|!|html|GVX|DnaXmlFormat|kml)", text, re.IGNORECASE))


@contextlib.contextmanager
def _explained(source: str, what: str, remedy: str) -> Iterator[None]:
    try:
        yield
    except (
        ValueError, LookupError, TypeError, AttributeError, RecursionError, OverflowError,
        SyntaxError,
    ) as error:  # fmt: skip
        problem = f"the key {error} is missing" if isinstance(error, KeyError) else error
        raise InputError("Bad file", f"{source} is not {what}: {problem}.", remedy) from None


def _xml_root(text: str) -> "Element":
    from solver.formats.exchange.xml_values import xml_tree

    if re.search("<!ENTITY|<html", text, re.IGNORECASE):
        raise ValueError("it is a web page, or declares entities")
    root = xml_tree(text)
    if root.tag not in ("GVX", "DnaXmlFormat", "kml"):
        raise ValueError(f"its root is <{root.tag}>")
    return root


def _table(source: str, points: PointRecords, remarks: Sequence[Remark] = ()) -> UserTable:
    if not points:
        raise ValueError("it holds none")
    return made_table(source, points).remarking(*remarks)

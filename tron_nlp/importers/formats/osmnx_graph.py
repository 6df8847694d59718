"""OSMnx graphs, saved as GraphML or in memory."""

import re
from typing import Any

from tron_nlp.files import limits
from tron_nlp.importers.formats.osmnx_edges import Attributes, Edge, graph_streets
from tron_nlp.importers.formats.units import Units
from tron_nlp.importers.formats.xml_stream import attribute, elements
from tron_nlp.importers.graph.streets import Notes, Streets


def read_graphml(document: bytes, units: Units, notes: Notes) -> Streets:
    names: dict[str, str] = {}
    defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
    graph: dict[str, str] = {}
    nodes: list[tuple[str, Attributes]] = []
    edges: list[Edge] = []
    for element in elements(document, ("key", "data", "node", "edge")):
        if element.tag == "key":
            name = names[attribute(element, "id")] = element.get("attr.name") or attribute(element, "id")
            if default := element.findtext("default"):
                defaults.get(element.get("for", ""), {})[name] = default
        elif element.tag == "data":
            graph[names.get(element.get("key", ""), "")] = element.text or ""
        else:
            own = {names.get(data.get("key", ""), ""): data.text or "" for data in element.findall("data")}
            own = defaults[element.tag] | own
            if element.tag == "node":
                nodes.append((attribute(element, "id"), own))
            else:
                edges.append((attribute(element, "source"), attribute(element, "target"), own))
                limits.ROADS.check(len(edges))
    directed = not re.search(rb"""edgedefault\s*=\s*["']undirected""", document)
    return graph_streets(nodes, edges, directed, graph.get("crs", ""), units, notes)


def read_graph(graph: Any, units: Units, notes: Notes) -> Streets:
    """A networkx graph with OSMnx's attributes. It is left as it was."""
    limits.ROADS.check(graph.number_of_edges())
    crs = str(graph.graph.get("crs") or "")
    return graph_streets(graph.nodes(data=True), graph.edges(data=True), graph.is_directed(), crs, units, notes)

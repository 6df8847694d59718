"""Roads that only the ambulance drives, such as a bus gate. They join a network last, and change no traffic."""

from dataclasses import replace

from tron_nlp.importers.graph.streets import by_node
from tron_nlp.importers.roads.assembly import Network, parabolic_jam_density, plain_road
from tron_nlp.problem.network import Junction


def with_ambulance_roads(network: Network, cell_length: float | None, cell_time: float) -> Network:
    """They are empty and take no barrier. No turning share leads into them."""
    if not (links := network.selection.ambulance_links):
        return network
    roads, streets = list(network.roads), replace(network.streets, links=[*network.streets.links, *links])
    for link in links:
        cell = cell_length or link.speed * cell_time
        road = plain_road(link, parabolic_jam_density(link), cell, cell_time, streets.lonlat)
        roads.append(replace(road, controlled=False, lanes=1.0))
    junctions = {junction.node: junction for junction in network.junctions}
    arriving, leaving = by_node(streets.links)
    for node in dict.fromkeys(node for link in links for node in (link.start, link.end)):
        junction = junctions.get(node)
        if junction and junction.priority:
            own = {link.id: min(junction.priority.values()) for link in links if link.end == node}
            junctions[node] = replace(junction, priority={**junction.priority, **own})
        elif not junction and arriving[node] and leaving[node]:
            junctions[node] = Junction(node, "boundary")
    return replace(network, streets=streets, roads=roads, junctions=list(junctions.values()))

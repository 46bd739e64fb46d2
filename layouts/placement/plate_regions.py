"""Where new nodes may go so that each plate stays one box, with no node in it that is not on the plate."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from core.graph import Point
from layouts.composition.composer import PlacedGraph
from layouts.composition.plates import SPACING, padded
from layouts.notation import style
from layouts.notation.geometry import Box


class PlateRegions:
    def __init__(self, node_plates: Mapping[str, Sequence[str]], drawing: PlacedGraph) -> None:
        self.node_plates = node_plates
        self._regions: dict[str, Box] = {}
        self._bodies: dict[str, Box] = {}
        self.add(drawing, (0.0, 0.0))

    def add(self, part: PlacedGraph, offset: Point) -> None:
        self._regions |= self._grown(part, offset)
        self._bodies |= _unfixed_bodies(part, offset)

    def allow(self, part: PlacedGraph, offset: Point) -> bool:
        """Whether the part, once moved by `offset`, adds no node to the box of a plate that the node is not on."""
        grown, bodies = self._grown(part, offset), _unfixed_bodies(part, offset)
        for plate, region in self._regions.items():
            box = padded(region).grown(SPACING)
            if any(box.overlaps(body) for node, body in bodies.items() if not self._is_on(node, plate)):
                return False
        for plate, region in grown.items():
            box, before = padded(region), self._regions.get(plate)
            for node, body in self._bodies.items():
                if box.overlaps(body) and not self._is_on(node, plate) and not (before and before.overlaps(body)):
                    return False
        return True

    def _is_on(self, node: str, plate: str) -> bool:
        return plate in self.node_plates.get(node, ())

    def _grown(self, part: PlacedGraph, offset: Point) -> dict[str, Box]:
        """The regions of the part's plates, with the part in them. A constant counts as being on its factor's."""
        hosts = {a.node: b.node for edge in part.edges for a, b in (edge.ends, edge.ends[::-1])}
        regions: dict[str, Box] = {}
        for node, body in part.body.items():
            plates = self.node_plates.get(node, ())
            if not plates and part.outline[node].shape in style.FIXED:
                plates = self.node_plates.get(hosts.get(node, node), ())
            for plate in plates:
                box = body.moved(*offset)
                regions[plate] = Box.enclosing([box, regions.get(plate) or self._regions.get(plate, box)])
        return regions


def _unfixed_bodies(part: PlacedGraph, offset: Point) -> dict[str, Box]:
    bodies = part.body.items()
    return {node: body.moved(*offset) for node, body in bodies if part.outline[node].shape not in style.FIXED}

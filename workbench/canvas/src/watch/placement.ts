// Finds each label a place beside one of its variable's edges that covers as little as it can.
import { type Geometry, labelBox } from "../editor/geometry";
import type { Box, Label, Point, ScenePlate } from "../editor/types";

export interface Wanted {
  edges: string[];
  width: number;
  height: number;
}

export interface Place {
  centre: Point;
  /** The point on the edge that the label belongs to. */
  foot: Point;
}

const STRIDE = 15;
const STATIONS = 8;
const GAPS = [3, 14, 28, 44, 64];
const WEIGHT = { label: 12, node: 8, name: 7, wire: 4, gap: 14 };

export const around = ([x, y]: Point, width: number, height: number): Box => ({
  left: x - width / 2,
  right: x + width / 2,
  top: y - height / 2,
  bottom: y + height / 2,
});

const overlap = (a: Box, b: Box) =>
  Math.max(0, Math.min(a.right, b.right) - Math.max(a.left, b.left)) * Math.max(0, Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top));

const spanning = ([x1, y1]: Point, [x2, y2]: Point, margin: number) =>
  around([(x1 + x2) / 2, (y1 + y2) / 2], Math.abs(x2 - x1) + 2 * margin, Math.abs(y2 - y1) + 2 * margin);

const segments = (points: readonly Point[]) => points.slice(1).map((to, index): [Point, Point] => [points[index], to]);

function obstacles(geometry: Geometry, plates: ScenePlate[], scale: number): [Box, number][] {
  const found: [Box, number][] = [];
  const addName = (label: Label | null) => label && found.push([labelBox(label, scale), WEIGHT.name]);
  for (const plate of plates) addName(plate.label);
  for (const node of geometry.nodes.values()) {
    if (node.shape !== "frame") found.push([around(geometry.centre(node), node.width + 8, node.height + 8), WEIGHT.node]);
    addName(node.label);
  }
  for (const edge of geometry.edges.values()) {
    for (const [from, to] of segments(geometry.points(edge))) found.push([spanning(from, to, 2), WEIGHT.wire]);
    addName(edge.label);
  }
  return found;
}

function* candidates([[x1, y1], [x2, y2]]: [Point, Point], { width, height }: Wanted): Generator<Place & { cost: number }> {
  const level = Math.abs(x2 - x1) >= Math.abs(y2 - y1);
  const stations = Math.min(STATIONS, Math.max(2, Math.round(Math.hypot(x2 - x1, y2 - y1) / STRIDE)));
  for (let station = 1; station < stations; station++) {
    const share = station / stations;
    const foot: Point = [x1 + share * (x2 - x1), y1 + share * (y2 - y1)];
    for (const gap of GAPS) {
      for (const side of [-1, 1]) {
        for (const slide of [0, -0.4, 0.4]) {
          const centre: Point = level
            ? [foot[0] + slide * width, foot[1] + side * (gap + height / 2)]
            : [foot[0] + side * (gap + width / 2), foot[1] + slide * height];
          yield { centre, foot, cost: WEIGHT.gap * gap + 40 * (Math.abs(share - 0.5) + Math.abs(slide)) };
        }
      }
    }
  }
}

/** Null for a variable with no edge in sight. */
export function place(wanted: Wanted[], geometry: Geometry, plates: ScenePlate[], scale: number): (Place | null)[] {
  const taken = obstacles(geometry, plates, scale);
  return wanted.map((label) => {
    let best: (Place & { cost: number }) | null = null;
    const edges = label.edges.flatMap((id) => geometry.edges.get(id) ?? []);
    for (const [from, to] of edges.flatMap((edge) => segments(geometry.points(edge)))) {
      const region = spanning(from, to, GAPS[GAPS.length - 1] + label.width);
      const near = taken.filter(([box]) => overlap(box, region));
      for (const candidate of candidates([from, to], label)) {
        if (best && candidate.cost >= best.cost) continue;
        const [box, leader] = [around(candidate.centre, label.width, label.height), spanning(candidate.foot, candidate.centre, 2)];
        for (const [other, weight] of near) candidate.cost += weight * (overlap(box, other) + overlap(leader, other));
        if (!best || candidate.cost < best.cost) best = candidate;
      }
    }
    if (best) taken.push([around(best.centre, label.width + 4, label.height + 4), WEIGHT.label]);
    return best;
  });
}

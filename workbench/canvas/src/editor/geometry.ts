// The scene as it is on screen now, with any drag applied.
import { useMemo } from "react";
import { useTopic } from "../shell/bridge";
import { distance, least, nearestOn, plus, stretched, svgPath } from "./paths";
import { type EditorState, useEditor } from "./store";
import type { Box, Drawing, Label, Point, Port, SceneEdge, SceneNode, ScenePort } from "./types";

const STILL: Point = [0, 0];

/** The word that a flat id is directly inside; "" at the top. */
export const holderOf = (id: string): string => id.slice(0, Math.max(id.lastIndexOf("/"), 0));

export const useDrawing = () => useTopic<Drawing>("editor.drawing") as Drawing;

const SPLICE_REACH = 14;

/** The edge that a node dropped at a point would be set into. */
export const edgeAt = (edges: SceneEdge[], point: Point): string | null =>
  least(edges, ({ points }) => distance(nearestOn(points, point), point), SPLICE_REACH)?.id ?? null;

/** Zoomed out, labels are enlarged by this much. Steps of an eighth spare them a new style at every frame of a zoom. */
export const labelScaleAt = (zoom: number): number => Math.max(1, Math.round(8 / zoom) / 8);

/** What a label covers when labels are enlarged by `wanted`, as far as it has room. */
export function labelBox({ x, y, width, height, anchor, max_scale }: Label, wanted: number): Box {
  const scale = Math.max(1, Math.min(wanted, max_scale));
  const [across, down] = plus([x, y], anchor, 1 - scale);
  return { left: across - (scale * width) / 2, right: across + (scale * width) / 2, top: down - (scale * height) / 2, bottom: down + (scale * height) / 2 };
}

export class Geometry {
  constructor(
    readonly nodes: ReadonlyMap<string, SceneNode>,
    readonly edges: ReadonlyMap<string, SceneEdge>,
    private readonly moved: ReadonlyMap<string, Point>,
    private readonly bent: EditorState["bent"],
  ) {}

  /** How far a node has been dragged, itself or with the expanded word around it. */
  shift(id: string): Point {
    const outer = id.includes("/") ? this.shift(holderOf(id)) : STILL;
    const [node, centre] = [this.nodes.get(id), this.moved.get(id)];
    return outer === STILL && node && centre ? [centre[0] - node.x, centre[1] - node.y] : outer;
  }

  centre(node: SceneNode): Point {
    return plus([node.x, node.y], this.shift(node.id));
  }

  /** The very same array for as long as neither end moves. */
  points(edge: SceneEdge): readonly Point[] {
    if (this.bent?.edge === edge.id) return this.bent.points;
    const [first, last] = edge.ends.map(([node]) => this.shift(node));
    return first === STILL && last === STILL ? edge.points : stretched(edge.points, first, last);
  }

  port([id, name]: Port): (ScenePort & { at: Point }) | undefined {
    const node = this.nodes.get(id);
    const port = node?.ports.find((candidate) => candidate.name === name);
    return node && port && { ...port, at: plus(this.centre(node), [port.dx, port.dy]) };
  }

  /** An edge's SVG path, from the sender's end; null if the edge is hidden in a collapsed word. */
  edgePath(id: string, sender?: string): string | null {
    const edge = this.edges.get(id);
    if (!edge) return null;
    const points = this.points(edge);
    const [first, last] = edge.ends.map(([node]) => `${sender}/`.startsWith(`${node}/`));
    const from = sender === undefined ? null : this.visibleNode(sender);
    const nearerLast = from && distance([from.x, from.y], points[points.length - 1]) < distance([from.x, from.y], points[0]);
    return svgPath((first && last ? nearerLast : last) ? points.toReversed() : points);
  }

  /** The node itself, or the collapsed word that hides this node or edge. */
  visibleNode(id: string): { id: string; x: number; y: number; width: number; height: number } | null {
    const node = this.nodes.get(id);
    if (!node) return id.includes("/") ? this.visibleNode(holderOf(id)) : null;
    const [x, y] = this.centre(node);
    return { id, x, y, width: node.width, height: node.height };
  }
}

export function useGeometry(): Geometry {
  const { nodes, edges } = useDrawing().scene;
  const moved = useEditor((state) => state.moved);
  const bent = useEditor((state) => state.bent);
  const nodeById = useMemo(() => new Map(nodes.map((node) => [node.id, node])), [nodes]);
  const edgeById = useMemo(() => new Map(edges.map((edge) => [edge.id, edge])), [edges]);
  return useMemo(() => new Geometry(nodeById, edgeById, moved, bent), [nodeById, edgeById, moved, bent]);
}

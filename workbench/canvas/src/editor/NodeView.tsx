// One node on the canvas, with its ports.
import type { Node, NodeProps } from "@xyflow/react";
import { memo } from "react";
import { Glyph, Stub, Text, WireLine } from "./Glyph";
import { OUTWARD, plus, svgPath } from "./paths";
import { portKey, useEditor } from "./store";
import type { SceneNode, ScenePort } from "./types";

export type NodeData = { node: SceneNode; name: string; free: string[]; faulty: boolean; highlighted: boolean };
export type FlowNode = Node<NodeData, "part">;

/** A port's handle stands off the border, so that even a clamp leaves room to drag it by. */
export const PORT_STANDOFF = 11;
const WIRED_STANDOFF = 4;

const needsWire = (node: SceneNode, port: ScenePort) => node.kind !== "equality" && !port.optional;

// Ports and markers take no transform: the browser pays for each one on every frame of a drag.
function PortHandle({ node, port, free }: { node: SceneNode; port: ScenePort; free: boolean }) {
  const key = portKey([node.id, port.name]);
  const state = useEditor(({ held, refusals, aim }) => {
    const aimed = aim && "port" in aim && portKey(aim.port) === key ? " aimed" : "";
    if (!held) return aimed;
    if (portKey(held) === key) return "held";
    return (refusals ? (refusals.has(key) ? "refuses" : "fits") : "") + aimed;
  });
  const [x, y] = plus([port.dx, port.dy], OUTWARD[port.side], free ? PORT_STANDOFF : WIRED_STANDOFF);
  const [across, down] = OUTWARD[port.side][0] ? [4, -12] : [13, 3 * OUTWARD[port.side][1]];
  return (
    <g
      className={`port nodrag nopan ${state} ${free && needsWire(node, port) ? "open" : ""}`}
      data-testid={`port-${node.id}-${port.name}`}
      data-node={node.id}
      data-port={port.name}
    >
      <circle className="port-reach" cx={x} cy={y} r={free ? 8 : 6} />
      <circle className="port-dot" cx={x} cy={y} r={3.4} />
      {port.symbol && <text className="glyph-label port-name" x={x + across * (OUTWARD[port.side][0] || 1)} y={y + down}>{port.symbol}</text>}
      {port.optional && free && <title>This port may stay open</title>}
    </g>
  );
}

function View({ data: { node, name, free, faulty, highlighted }, selected }: NodeProps<FlowNode>) {
  const { width, height } = node;
  const states = Object.entries({ selected, faulty, highlighted }).flatMap(([state, on]) => (on ? [state] : []));
  const around = (margin: number) => ({ x: -width / 2 - margin, y: -height / 2 - margin, width: width + 2 * margin, height: height + 2 * margin });
  const unwired = node.ports.filter((port) => free.includes(port.name) && needsWire(node, port));
  return (
    <svg
      className={["part", node.shape, ...states].join(" ")}
      viewBox={`${-width / 2} ${-height / 2} ${width} ${height}`}
      data-testid={`node-${node.id}`}
      data-id={node.id}
      data-kind={node.kind}
      data-name={name}
      role="img"
      aria-label={`${node.kind} ${name || node.id}`}
    >
      {states.length > 0 && <rect className="part-halo" rx={6} {...around(5)} />}
      <rect className="part-reach" {...around(node.shape === "frame" ? 0 : 4)} />
      {unwired.map((port) => <Stub key={port.name} port={port} length={PORT_STANDOFF} />)}
      {unwired.map(({ name, dx, dy, lead, line }) => lead.length > 0 && <WireLine key={name} line={line} d={svgPath([[dx, dy], ...lead])} />)}
      <Glyph outline={node} structured={node.structured} />
      {node.label && <Text label={node.label} origin={[node.x, node.y]} className="part-label" />}
      {node.ports.map((port) => <PortHandle key={port.name} node={node} port={port} free={free.includes(port.name)} />)}
    </svg>
  );
}

// Dragging moves the wrapper around a node, and never redraws the node itself.
export const NodeView = memo(View, (before, after) => before.data === after.data && before.selected === after.selected);

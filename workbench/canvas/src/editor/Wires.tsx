// What lies under the nodes: plates and edges, and the wire in the hand.
import { memo, useEffect, useState } from "react";
import { type Geometry, useDrawing } from "./geometry";
import { Text, WireLine } from "./Glyph";
import { distance, elbow, nearestOn, OUTWARD, plus, svgPath } from "./paths";
import { useEditor, useStore } from "./store";
import type { Point, SceneEdge, ScenePlate } from "./types";
import type { Marks } from "./useFlowNodes";
import { useUnchanged } from "./useUnchanged";

const Plate = memo(({ plate: { name, box, label } }: { plate: ScenePlate }) => (
  <g className="plate" data-testid={`plate-${name}`}>
    <rect x={box.left} y={box.top} width={box.right - box.left} height={box.bottom - box.top} rx={10} />
    <Text label={label} />
  </g>
));

interface WireProps {
  edge: SceneEdge;
  points: readonly Point[];
  name: string;
  states: string;
}

const Wire = memo(({ edge, points, name, states }: WireProps) => {
  const path = svgPath(points);
  const shift = plus(points[0], edge.points[0], -1);
  const rigid = distance(shift, plus(points[points.length - 1], edge.points[edge.points.length - 1], -1)) === 0;
  return (
    <g className={`wire ${states}`} data-testid={`edge-${edge.id}`} data-edge={edge.id} data-line={edge.line} data-name={name}>
      <path className="wire-reach" d={path} />
      <WireLine line={edge.line} d={path} />
      {edge.label && rigid && <Text label={edge.label} origin={[-shift[0], -shift[1]]} />}
    </g>
  );
});

export function Wires({ geometry, selection, marks }: { geometry: Geometry; selection: ReadonlySet<string>; marks: Marks }) {
  const { scene } = useDrawing();
  const edges = useUnchanged(scene.edges);
  const aimed = useEditor(({ aim, dropEdge }) => (aim && "edge" in aim ? aim.edge : dropEdge));
  const statesOf = (id: string) =>
    `${selection.has(id) || id === aimed ? "selected " : ""}${marks.faulty.has(id) ? "faulty " : ""}${marks.highlighted.has(id) ? "highlighted" : ""}`;
  return (
    <svg className="layer under">
      {scene.plates.map((plate) => <Plate key={`${plate.name}/${plate.members[0]}`} plate={plate} />)}
      {edges.map((edge) => (
        <Wire key={edge.id} edge={edge} points={geometry.points(edge)} name={marks.names.get(edge.id) ?? ""} states={statesOf(edge.id)} />
      ))}
    </svg>
  );
}

export function HeldWire({ geometry }: { geometry: Geometry }) {
  const store = useStore();
  const held = useEditor((state) => state.held);
  const aim = useEditor((state) => state.aim);
  const [, setPointer] = useState<unknown>();
  useEffect(() => {
    if (!held) return;
    window.addEventListener("pointermove", setPointer);
    return () => window.removeEventListener("pointermove", setPointer);
  }, [held]);

  const start = held && geometry.port(held);
  if (!start) return null;
  const port = aim && "port" in aim ? geometry.port(aim.port) : undefined;
  const edge = aim && "edge" in aim ? geometry.edges.get(aim.edge) : undefined;
  const loose = store.pointer ?? start.at;
  const end = port?.at ?? (edge ? nearestOn(edge.points, loose) : loose);
  const points = port ? elbow(start.at, OUTWARD[start.side], end, OUTWARD[port.side]) : [start.at, end];
  return (
    <svg className="layer">
      <WireLine kind="held" line={start.line} d={svgPath(points)} />
    </svg>
  );
}

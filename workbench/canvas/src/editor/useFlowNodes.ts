// The scene's nodes as React Flow wants them. Whatever has not changed stays the same object, and is not redrawn.
import { useMemo, useRef } from "react";
import { useTopic } from "../shell/bridge";
import { type Geometry, useDrawing } from "./geometry";
import type { FlowNode, NodeData } from "./NodeView";
import type { Verdict } from "./types";
import { useUnchanged } from "./useUnchanged";

export interface Marks {
  names: ReadonlyMap<string, string>;
  faulty: ReadonlySet<string>;
  highlighted: ReadonlySet<string>;
}

export function useMarks(): Marks {
  const { names } = useDrawing();
  const faulty = useTopic<Verdict>("editor.verdict")?.faulty;
  const highlights = useTopic<string[]>("editor.highlights");
  return useMemo(() => ({ names: new Map(names), faulty: new Set(faulty), highlighted: new Set(highlights) }), [names, faulty, highlights]);
}

function useNodeData(marks: Marks): NodeData[] {
  const { scene, free } = useDrawing();
  const everyData = useMemo(() => {
    const freeAt = new Map<string, string[]>();
    for (const [node, port] of free) freeAt.set(node, [...(freeAt.get(node) ?? []), port]);
    return scene.nodes.map((node) => {
      const { id } = node;
      return { node, name: marks.names.get(id) ?? "", free: freeAt.get(id) ?? [], faulty: marks.faulty.has(id), highlighted: marks.highlighted.has(id) };
    });
  }, [scene, free, marks]);
  return useUnchanged(everyData);
}

export function useFlowNodes(geometry: Geometry, selection: ReadonlySet<string>, marks: Marks): FlowNode[] {
  const everyData = useNodeData(marks);
  const known = useRef(new WeakMap<NodeData, FlowNode>());
  return useMemo(
    () =>
      everyData.map((data) => {
        const { id, width, height, shape } = data.node;
        const [x, y] = geometry.centre(data.node);
        const selected = selection.has(id);
        const before = known.current.get(data);
        if (before?.position.x === x && before.position.y === y && before.selected === selected) return before;
        const zIndex = shape === "frame" ? 0 : 1;
        const node: FlowNode = { id, type: "part", data, position: { x, y }, width, height, measured: { width, height }, handles: [], selected, zIndex };
        known.current.set(data, node);
        return node;
      }),
    [everyData, geometry, selection],
  );
}

// Dragging one segment of an edge sideways.
import type { PointerEvent } from "react";
import type { Geometry } from "./geometry";
import { distance, slid, snap } from "./paths";
import { useStore } from "./store";
import { useView } from "./view";

const DRAG_THRESHOLD = 6;

export function useBending(geometry: Geometry): (id: string, press: PointerEvent) => void {
  const store = useStore();
  const view = useView();
  return (id, press) => {
    const [edge, grip] = [geometry.edges.get(id), view.locate(press)];
    // Part of an edge to an expanded word belongs to the word's own picture.
    if (!edge || !grip || edge.ends.some(([node]) => geometry.nodes.get(node)?.shape === "frame")) return;
    const gesture = new AbortController();

    function move(event: globalThis.PointerEvent): void {
      const to = view.locate(event);
      const begun = store.state.bent || distance([event.clientX, event.clientY], [press.clientX, press.clientY]) > DRAG_THRESHOLD;
      if (edge && grip && to && begun) store.set({ bent: { edge: id, points: slid(edge.points, grip, event.altKey ? to : snap(to)) } });
    }

    async function drop(): Promise<void> {
      gesture.abort();
      const { bent } = store.state;
      if (bent) await store.send("editor.bend", bent);
      if (store.state.bent === bent) store.set({ bent: null });
    }

    window.addEventListener("pointermove", move, gesture);
    for (const type of ["pointerup", "pointercancel"]) window.addEventListener(type, drop, gesture);
  };
}

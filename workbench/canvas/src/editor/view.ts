// Where the canvas looks.
import { getViewportForBounds, useReactFlow, useStore as useFlowStore, useStoreApi } from "@xyflow/react";
import { useLayoutEffect, useMemo, useRef } from "react";
import { useEvent, useTopic } from "../shell/bridge";
import { barBoxes } from "./CategoryBars";
import { labelBox, labelScaleAt, useDrawing } from "./geometry";
import type { Box, Category, Drawing, Point } from "./types";

export const MIN_ZOOM = 0.05;
const MAX_FIT_ZOOM = 1.4;
/** Room for the toolbars. */
const MARGINS = { top: "48px", bottom: "14px", left: "14px", right: "14px" } as const;

const glide = () => (matchMedia("(prefers-reduced-motion: reduce)").matches ? 0 : 220);

function boxOf({ scene }: Drawing, ids: readonly string[]): Box | null {
  const points = [
    ...scene.nodes.filter(({ id }) => ids.includes(id)).flatMap(({ x, y, width, height }): Point[] => [[x - width / 2, y - height / 2], [x + width / 2, y + height / 2]]),
    ...scene.edges.filter(({ id }) => ids.includes(id)).flatMap((edge) => edge.points),
    ...scene.nodes.flatMap(({ id, label }) => (label && ids.includes(id) ? [labelBox(label, 1)] : [])).flatMap(({ left, top, right, bottom }): Point[] => [[left, top], [right, bottom]]),
  ];
  const [xs, ys] = [points.map(([x]) => x), points.map(([, y]) => y)];
  return points.length ? { left: Math.min(...xs), top: Math.min(...ys), right: Math.max(...xs), bottom: Math.max(...ys) } : null;
}

export function useView() {
  const flow = useReactFlow();
  const flowStore = useStoreApi();
  const drawing = useDrawing();
  const categories = useTopic<Category[]>("editor.categories");
  return useMemo(() => {
    const element = () => flowStore.getState().domNode;

    function visible(): Box {
      const { width, height, transform: [x, y, zoom] } = flowStore.getState();
      return { left: -x / zoom, top: -y / zoom, right: (width - x) / zoom, bottom: (height - y) / zoom };
    }

    function frame({ left, top, right, bottom }: Box, closest: number, duration: number): void {
      const { width, height } = flowStore.getState();
      const bounds = { x: left, y: top, width: right - left || 1, height: bottom - top || 1 };
      if (width && height) void flow.setViewport(getViewportForBounds(bounds, width, height, MIN_ZOOM, closest, MARGINS), { duration, interpolate: "linear" });
    }

    /** The scene and its categories' bars, with its labels as large as they will be once it is fitted. */
    function everything(): Box {
      const { bounds, nodes, edges } = drawing.scene;
      const { width, height } = flowStore.getState();
      const scale = labelScaleAt(0.9 * Math.min(width / (bounds.right - bounds.left), height / (bounds.bottom - bounds.top)) || 1);
      const labels = [...[...nodes, ...edges].flatMap(({ label }) => label ?? []), ...Object.values(drawing.noteRooms)];
      const boxes = [bounds, ...labels.map((label) => labelBox(label, scale)), ...barBoxes(categories ?? [], drawing.scene)];
      const extreme = (side: keyof Box, pick: typeof Math.min) => pick(...boxes.map((box) => box[side]));
      return { left: extreme("left", Math.min), top: extreme("top", Math.min), right: extreme("right", Math.max), bottom: extreme("bottom", Math.max) };
    }

    return {
      fit: (duration = glide()) => frame(everything(), drawing.scene.nodes.length ? MAX_FIT_ZOOM : 1, duration),
      zoom: (factor: number) => void flow.zoomTo(flow.getZoom() * factor, { duration: glide() / 2 }),
      focus: () => element()?.closest<HTMLElement>(".canvas")?.focus({ preventScroll: true }),

      /** Bring things into view, unless they are in it. */
      show(ids: readonly string[]): void {
        const [box, seen] = [boxOf(drawing, ids), visible()];
        const hidden = box && (box.left < seen.left || box.right > seen.right || box.top < seen.top || box.bottom > seen.bottom);
        if (hidden) frame(box, flow.getZoom(), glide());
      },

      centre(): Point {
        const { left, top, right, bottom } = visible();
        return [(left + right) / 2, (top + bottom) / 2];
      },

      /** Near the top left, below the verdict. */
      corner(): Point {
        const { left, top } = visible();
        return [left + 24 / flow.getZoom(), top + 64 / flow.getZoom()];
      },

      /** The graph's coordinates of a pointer; null if it is not over the canvas. */
      locate({ clientX: x, clientY: y }: { clientX: number; clientY: number }): Point | null {
        const box = element()?.getBoundingClientRect();
        if (!box || x < box.left || x > box.right || y < box.top || y > box.bottom) return null;
        const point = flow.screenToFlowPosition({ x, y });
        return [point.x, point.y];
      },
    };
  }, [flow, flowStore, drawing, categories]);
}

/** Fits each newly opened graph, and keeps it fitted through resizing until the user takes over. Returns that signal. */
export function useAutoFit(): () => void {
  const view = useView();
  const { opened } = useDrawing();
  const size = useFlowStore((state) => (state.panZoom ? `${state.width}×${state.height}` : ""));
  const fitted = useRef({ opened, following: true });
  useLayoutEffect(() => {
    if (fitted.current.opened !== opened) fitted.current = { opened, following: true };
    if (fitted.current.following) view.fit(0);
  }, [opened, size]);

  const labelScale = useFlowStore(({ transform: [, , zoom] }) => labelScaleAt(zoom));
  const element = useFlowStore((state) => state.domNode);
  useLayoutEffect(() => element?.style.setProperty("--label-scale", String(labelScale)), [element, labelScale]);

  // These come with a new scene, which has to be drawn first.
  const latest = useRef(view);
  latest.current = view;
  useEvent("editor.fit", () => requestAnimationFrame(() => latest.current.fit()));
  useEvent<string[]>("editor.show", (ids) => requestAnimationFrame(() => latest.current.show(ids)));
  return () => {
    fitted.current.following = false;
  };
}

// The drawing surface. React Flow pans, zooms, drags and box-selects; Python decides what is on it.
import { Background, type NodeChange, ReactFlow, ViewportPortal } from "@xyflow/react";
import { type MouseEvent, type PointerEvent, useMemo, useRef, useState } from "react";
import { useShell } from "../shell/bridge";
import { Guard } from "../shell/Guard";
import { Tokens } from "../watch/Tokens";
import { useBending } from "./bending";
import "./canvas.css";
import { CategoryBars } from "./CategoryBars";
import { Dialogs } from "./Dialogs";
import { ContextMenu } from "./EditMenu";
import { edgeAt, useDrawing, useGeometry } from "./geometry";
import { type FlowNode, NodeView } from "./NodeView";
import "./notation.css";
import { boxedNotes, Notes } from "./Notes";
import { EmptyCanvas, SelectionTools, Tools, VerdictBadge, WiringHint } from "./Overlays";
import { GRID, snap } from "./paths";
import { portKey, targetKey, useEditor, useSelection, useStore } from "./store";
import type { Point } from "./types";
import { useFlowNodes, useMarks } from "./useFlowNodes";
import { useKeys } from "./useKeys";
import { MIN_ZOOM, useAutoFit, useView } from "./view";
import { HeldWire, Wires } from "./Wires";
import { useWiring } from "./wiring";

const NODE_TYPES = { part: NodeView };
const CENTRED: [number, number] = [0.5, 0.5];
const MIDDLE_BUTTON = [1];
const ADDING_KEYS = ["Shift", "Control", "Meta"];
const QUIET = { hideAttribution: true };

const closest = (event: MouseEvent, selector: string) => (event.target as Element).closest<SVGElement>(selector);

export function Canvas() {
  const store = useStore();
  const view = useView();
  const geometry = useGeometry();
  const marks = useMarks();
  const wiring = useWiring(geometry);
  const startBending = useBending(geometry);
  const selected = useSelection();
  const selection = useMemo(() => new Set(selected), [selected]);
  const nodes = useFlowNodes(geometry, selection, marks);
  const stopAutoFit = useAutoFit();
  const { scene, notes } = useDrawing();
  const writing = useEditor((state) => state.writing !== null);
  const { presenting } = useShell();
  const hand = useEditor((state) => state.hand);
  const holding = useEditor((state) => state.held !== null);
  const dragging = useEditor((state) => state.moved.size > 0 || state.bent !== null);
  const [menuAt, setMenuAt] = useState<Point | null>(null);
  const [carrying, setCarrying] = useState(false);
  const canvas = useRef<HTMLDivElement>(null);
  const gesture = useRef({ boxing: false, unsnapped: false, wiring: false });
  useKeys(canvas, wiring);

  const isUnwired = (id: string) => !scene.edges.some(({ ends }) => ends.some(([node]) => node === id));

  function onNodesChange(changes: NodeChange<FlowNode>[]): void {
    const moves = changes.flatMap((change): [string, Point][] => {
      if (change.type !== "position" || !change.position || !change.dragging) return [];
      const centre: Point = [change.position.x, change.position.y];
      return [[change.id, gesture.current.unsnapped ? centre : snap(centre)]];
    });
    if (moves.length) store.set({ moved: new Map([...store.state.moved, ...moves]) });
    if (moves.length) store.dropOn(moves.length === 1 && isUnwired(moves[0][0]) ? edgeAt(scene.edges, moves[0][1]) : null);
    const picks = changes.filter((change) => change.type === "select");
    if (!picks.length) return;
    const ids = new Set((store.state.selection ?? selected).filter((id) => geometry.nodes.has(id)));
    for (const pick of picks) ids[pick.selected ? "add" : "delete"](pick.id);
    if (gesture.current.boxing) store.set({ selection: [...ids] });
    else void store.select([...ids]);
  }

  async function drop(): Promise<void> {
    const dropped = store.state.moved;
    setCarrying(false);
    store.dropOn(null);
    if (dropped.size) await store.send("editor.move", { to: [...dropped] });
    // A newer drag keeps its own positions.
    store.set({ moved: new Map([...store.state.moved].filter(([id, centre]) => dropped.get(id) !== centre)) });
  }

  function onPointerDown(event: PointerEvent): void {
    if (!closest(event, ".react-flow") || closest(event, ".note textarea")) return;
    view.focus();
    stopAutoFit();
    store.pointer = view.locate(event);
    if (store.state.refused) store.set({ refused: null });
    const { node, port } = closest(event, ".port")?.dataset ?? {};
    gesture.current.wiring = event.button === 0 && (holding || (node !== undefined && !hand));
    if (!gesture.current.wiring) {
      const edge = closest(event, ".wire-reach")?.parentElement?.dataset.edge;
      if (edge !== undefined && event.button === 0 && !hand) startBending(edge, event);
      return wiring.cancel();
    }
    event.stopPropagation();
    event.preventDefault();
    if (!holding && node !== undefined && port !== undefined) void wiring.hold([node, port]);
    else if (store.pointer) void wiring.release(wiring.targetAt(store.pointer));
  }

  function onPointerMove(event: PointerEvent): void {
    store.pointer = view.locate(event);
    gesture.current.unsnapped = event.altKey;
    if (holding && store.pointer) wiring.aimAt(wiring.targetAt(store.pointer));
  }

  function onPointerUp(event: PointerEvent): void {
    const [{ held }, point] = [store.state, view.locate(event)];
    if (!held || !point || !gesture.current.wiring) return;
    const target = wiring.targetAt(point);
    // Letting go where the wire began was a click: the wire stays in hand until the next one.
    if (!target || targetKey(target) !== portKey(held)) void wiring.release(target);
  }

  function onClick(event: MouseEvent): void {
    if (!closest(event, ".react-flow")) return;
    const edge = closest(event, ".wire")?.dataset.edge;
    if (gesture.current.wiring || edge !== undefined) event.stopPropagation();
    if (gesture.current.wiring || edge === undefined) return;
    const others = selected.filter((id) => id !== edge);
    void store.select(event.shiftKey ? (selection.has(edge) ? others : [...others, edge]) : [edge]);
  }

  function onDoubleClick(event: MouseEvent): void {
    const part = closest(event, ".part, .wire");
    if (!part || gesture.current.wiring) return;
    if (part.dataset.kind === "word") void store.send("editor.toggle_words");
    else store.set({ wantsFieldFocus: true });
  }

  function onContextMenu(event: MouseEvent): void {
    if (!closest(event, ".react-flow") || closest(event, ".note textarea") || presenting) return;
    event.preventDefault();
    store.menuPoint = view.locate(event);
    const { id, edge } = closest(event, ".part, .wire, .note")?.dataset ?? {};
    const under = id ?? edge;
    if (under !== undefined && !selection.has(under)) void store.select([under]);
    setMenuAt([event.clientX, event.clientY]);
  }

  return (
    <div
      ref={canvas}
      className={`canvas ${holding ? "holding" : ""} ${dragging ? "dragging" : ""} ${hand ? "hand" : ""}`}
      data-testid="canvas"
      role="application"
      aria-label="Factor graph. Press ? for the keyboard shortcuts."
      tabIndex={0}
      onPointerDownCapture={onPointerDown}
      onPointerMoveCapture={onPointerMove}
      onPointerUpCapture={onPointerUp}
      onPointerLeave={() => (store.pointer = null)}
      onClickCapture={onClick}
      onDoubleClick={onDoubleClick}
      onContextMenu={onContextMenu}
      onWheelCapture={stopAutoFit}
    >
      <ReactFlow
        nodes={nodes}
        nodeTypes={NODE_TYPES}
        nodeOrigin={CENTRED}
        onNodesChange={onNodesChange}
        onNodeDragStart={() => setCarrying(true)}
        onNodeDragStop={drop}
        onSelectionStart={() => (gesture.current.boxing = true)}
        onSelectionEnd={({ currentTarget }) => ((gesture.current.boxing = false), store.select([...(store.state.selection ?? []), ...boxedNotes(currentTarget)]))}
        onNodeClick={({ shiftKey, ctrlKey, metaKey }, { id }) => !(shiftKey || ctrlKey || metaKey) && selection.size > 1 && selection.has(id) && store.select([id])}
        onPaneClick={() => selected.length && store.select([])}
        nodesDraggable={!hand}
        nodesFocusable={false}
        nodeDragThreshold={2}
        nodeClickDistance={2}
        elevateNodesOnSelect={false}
        selectionOnDrag={!hand}
        panOnDrag={hand || MIDDLE_BUTTON}
        panOnScroll
        zoomOnDoubleClick={false}
        minZoom={MIN_ZOOM}
        maxZoom={4}
        multiSelectionKeyCode={ADDING_KEYS}
        selectionKeyCode={null}
        deleteKeyCode={null}
        disableKeyboardA11y
        proOptions={QUIET}
      >
        <Background gap={2 * GRID} size={1.2} color="var(--border)" />
        <ViewportPortal>
          <Wires geometry={geometry} selection={selection} marks={marks} />
          <Notes selection={selection} />
          <HeldWire geometry={geometry} />
          <div className="layer"><Guard><CategoryBars geometry={geometry} /></Guard></div>
          <div className="layer"><Guard><Tokens /></Guard></div>
        </ViewportPortal>
      </ReactFlow>
      {carrying && <div className="drag-shield" onPointerMove={(event) => event.buttons || setCarrying(false)} />}
      {scene.nodes.length ? <VerdictBadge /> : !notes.length && !writing && <EmptyCanvas />}
      <Tools />
      {!presenting && !holding && <SelectionTools />}
      <WiringHint />
      {menuAt && <ContextMenu at={menuAt} onClose={() => (setMenuAt(null), (store.menuPoint = null))} />}
      <Dialogs />
    </div>
  );
}

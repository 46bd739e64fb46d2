// Text notes on the canvas: drag one to move it, and double-click to change it.
import { type CSSProperties, type KeyboardEvent, type PointerEvent, useRef, useState } from "react";
import { useShell } from "../shell/bridge";
import { useDrawing } from "./geometry";
import { distance, plus, snap } from "./paths";
import { useEditor, useStore } from "./store";
import type { Label, Note, Point } from "./types";
import { useView } from "./view";

const DRAG_THRESHOLD = 3;
const MAX_LENGTH = 2000;
const PLACEHOLDER = "Type a note. Shift+Enter starts a line.";

/** Zoomed out, a note keeps its size on screen for as long as it has room, as labels do. */
function enlarged(room?: Label): CSSProperties {
  if (!room) return {};
  return { transformOrigin: `0 ${room.height / 2 + room.anchor[1]}px`, transform: `scale(clamp(1, var(--label-scale, 1), ${room.max_scale}))` };
}

function NoteEditor({ at: [left, top], room, initial, save }: { at: Point; room?: Label; initial: string; save: (text: string) => Promise<unknown> }) {
  const store = useStore();
  const view = useView();
  const [text, setText] = useState(initial);
  const finished = useRef(false);

  async function finish(keep: boolean): Promise<void> {
    if (finished.current) return;
    finished.current = true;
    const { writing } = store.state;
    // A refused text stays in the box.
    if (keep && text.trim() !== initial && (await save(text)) === undefined) finished.current = false;
    else if (store.state.writing === writing) store.set({ writing: null });
  }

  function onKeyDown(event: KeyboardEvent): void {
    if (event.key !== "Escape" && (event.key !== "Enter" || event.shiftKey || event.nativeEvent.isComposing)) return;
    event.preventDefault();
    event.stopPropagation();
    void finish(event.key === "Enter");
    view.focus();
  }

  // The hidden copy of the text gives the box its size.
  return (
    <div className="note writing nodrag nopan nokey" style={{ left, top, ...enlarged(room) }}>
      <span aria-hidden>{text || PLACEHOLDER}{" "}</span>
      <textarea
        autoFocus
        aria-label="Note"
        wrap="off"
        maxLength={MAX_LENGTH}
        placeholder={PLACEHOLDER}
        value={text}
        data-saved={text === initial}
        onFocus={({ target }) => target.select()}
        onChange={({ target }) => setText(target.value)}
        onBlur={() => finish(true)}
        onKeyDown={onKeyDown}
      />
    </div>
  );
}

/** The notes that the selection box touches, while it is still drawn. */
export function boxedNotes(canvas: Element | null): string[] {
  const box = canvas?.querySelector(".react-flow__selection")?.getBoundingClientRect();
  if (!canvas || !box) return [];
  return [...canvas.querySelectorAll<HTMLElement>(".note[data-id]")].flatMap((note) => {
    const { left, right, top, bottom } = note.getBoundingClientRect();
    return left < box.right && box.left < right && top < box.bottom && box.top < bottom ? [note.dataset.id!] : [];
  });
}

function NoteView({ note: { id, text, position }, room, selection }: { note: Note; room?: Label; selection: ReadonlySet<string> }) {
  const selected = selection.has(id);
  const store = useStore();
  const view = useView();
  const { presenting } = useShell();
  const [dragged, setDragged] = useState<Point | null>(null);
  const grip = useRef<Point | null>(null);

  function onPointerDown(event: PointerEvent): void {
    if (event.button !== 0) return;
    if (event.shiftKey) return void store.select(selected ? [...selection].filter((other) => other !== id) : [...selection, id]);
    event.currentTarget.setPointerCapture(event.pointerId);
    grip.current = view.locate(event);
    void store.select([id]);
  }

  function onPointerMove(event: PointerEvent): void {
    const [from, to] = [grip.current, view.locate(event)];
    if (!from || !to || (!dragged && distance(from, to) < DRAG_THRESHOLD)) return;
    const corner = plus(position, plus(to, from, -1));
    setDragged(event.altKey ? corner : snap(corner));
  }

  async function drop(): Promise<void> {
    grip.current = null;
    if (dragged) await store.send("editor.move", { to: [[id, dragged]] });
    setDragged(null);
  }

  const [left, top] = dragged ?? position;
  return (
    <div
      className={`note nodrag nopan nokey ${selected ? "selected" : ""}`}
      role="note"
      data-testid={`note-${id}`}
      data-id={id}
      style={{ left, top, ...enlarged(room) }}
      onPointerDown={onPointerDown}
      onPointerMove={onPointerMove}
      onLostPointerCapture={drop}
      onClick={(event) => event.stopPropagation()}
      onDoubleClick={() => presenting || store.set({ writing: { id } })}
    >
      {text}
    </div>
  );
}

export function Notes({ selection }: { selection: ReadonlySet<string> }) {
  const { send } = useStore();
  const { notes, noteRooms } = useDrawing();
  const writing = useEditor((state) => state.writing);
  return (
    <div className="layer">
      {notes.map((note) =>
        writing && "id" in writing && writing.id === note.id ? (
          <NoteEditor key={note.id} at={note.position} room={noteRooms[note.id]} initial={note.text} save={(text) => send("editor.set_note", { id: note.id, text })} />
        ) : (
          <NoteView key={note.id} note={note} room={noteRooms[note.id]} selection={selection} />
        ),
      )}
      {writing && "at" in writing && <NoteEditor key={String(writing.at)} at={writing.at} initial="" save={(text) => send("editor.add_note", { text, at: writing.at })} />}
    </div>
  );
}

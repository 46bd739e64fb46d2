// Letters, terminations and words, each drawn as its glyph. Drag one in, or click it.
import { useStore as useFlowStore } from "@xyflow/react";
import { X } from "lucide-react";
import { type PointerEvent, useRef, useState } from "react";
import { useSend, useTopic } from "../shell/bridge";
import { edgeAt, useDrawing } from "./geometry";
import { NodePreview } from "./Glyph";
import { distance } from "./paths";
import { useStore } from "./store";
import type { Outline, PaletteItem, PaletteTopic, Point } from "./types";
import { useView } from "./view";

const DRAG_THRESHOLD = 5;
const WORD_SIZE = 48;

/** A word with many ports or a long name would shrink to a sliver. */
function compact(outline: Outline): Outline {
  if (Math.max(outline.width, outline.height) <= WORD_SIZE) return outline;
  return { ...outline, width: WORD_SIZE, height: WORD_SIZE, ports: [], symbol: [...outline.symbol].slice(0, 3).join("") };
}

function DragPreview({ item, at }: { item: PaletteItem; at: Point }) {
  const zoom = useFlowStore((state) => state.transform[2]);
  return <svg className="palette-preview" style={{ left: at[0], top: at[1], scale: zoom }}><NodePreview outline={item.outline} /></svg>;
}

function Item({ item, digit }: { item: PaletteItem; digit: number | null }) {
  const send = useSend();
  const store = useStore();
  const view = useView();
  const { edges } = useDrawing().scene;
  const [preview, setPreview] = useState<Point | null>(null);
  const press = useRef<{ at: Point; dragged: boolean } | null>(null);
  const { kind, word, title, summary } = item;
  const outline = compact(item.outline);
  const half = Math.max(outline.width, outline.height) / 2 + (outline.width > 20 ? 13 : 8);

  function place(at: Point, exactly: boolean): void {
    void send("editor.add", { kind, word, at, exactly });
    view.focus();
  }

  function onPointerDown(event: PointerEvent): void {
    if (event.button !== 0) return;
    event.currentTarget.setPointerCapture(event.pointerId);
    press.current = { at: [event.clientX, event.clientY], dragged: false };
  }

  function onPointerMove(event: PointerEvent): void {
    if (!press.current || !event.buttons) return;
    const at: Point = [event.clientX, event.clientY];
    press.current.dragged ||= distance(at, press.current.at) > DRAG_THRESHOLD;
    if (!press.current.dragged) return;
    setPreview(at);
    const point = view.locate(event);
    store.dropOn(point && edgeAt(edges, point));
  }

  function onPointerUp(event: PointerEvent): void {
    const at = press.current?.dragged && view.locate(event);
    if (at) place(at, true);
  }

  return (
    <li>
      <button
        type="button"
        data-testid={word ? `palette-word-${word}` : `palette-${kind}`}
        title={`${title}: ${summary}${digit ? ` (${digit})` : ""}`}
        onPointerDown={onPointerDown}
        onPointerMove={onPointerMove}
        onPointerUp={onPointerUp}
        onLostPointerCapture={() => (setPreview(null), store.dropOn(null))}
        onClick={(event) => (event.detail && press.current?.dragged) || place(view.centre(), false)}
      >
        <svg viewBox={`${-half} ${-half} ${2 * half} ${2 * half}`} height={Math.min(1.15 * half + 2, 38)} aria-hidden><NodePreview outline={outline} /></svg>
        <span>{title}</span>
        {digit && <kbd aria-hidden>{digit}</kbd>}
      </button>
      {item.removable && (
        <button type="button" className="palette-remove" aria-label={`Remove the word ${word}`} title="Remove this unused word" onClick={() => send("editor.forget_word", { word })}>
          <X size="1em" />
        </button>
      )}
      {preview && <DragPreview item={item} at={preview} />}
    </li>
  );
}

export function Palette() {
  const { groups = [], folded = [], items = [] } = useTopic<PaletteTopic>("editor.palette") ?? {};
  const [query, setQuery] = useState("");
  const wanted = query.trim().toLowerCase();
  const list = (keep: (item: PaletteItem) => boolean) => (
    <ul>{items.map((item, index) => keep(item) && <Item key={item.kind + item.word} item={item} digit={index < 9 ? index + 1 : null} />)}</ul>
  );
  const matches = ({ title, summary, group }: PaletteItem) => `${title} ${summary} ${group}`.toLowerCase().includes(wanted);
  const below = (item: PaletteItem) => folded.includes(item.group) && matches(item);
  return (
    <nav className="palette" aria-label="Palette">
      {groups.filter((title) => !folded.includes(title)).map((title) => (
        <section key={title}>
          <h2>{title}</h2>
          {list((item) => item.group === title)}
        </section>
      ))}
      <input type="search" aria-label="Find a letter or a word" placeholder="Find more…" value={query} onChange={({ target }) => setQuery(target.value)} />
      {wanted && (items.some(below) ? list(below) : <p className="muted">{items.some(matches) ? "It is above." : "Nothing matches."}</p>)}
      {!wanted && folded.map((title) => (
        <details key={title} onToggle={({ currentTarget }) => currentTarget.open && currentTarget.scrollIntoView({ block: "nearest" })}>
          <summary>{title}</summary>
          {list((item) => item.group === title)}
        </details>
      ))}
    </nav>
  );
}

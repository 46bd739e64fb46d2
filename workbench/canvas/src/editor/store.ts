// What only the browser knows: gestures under way, and what the server has not yet confirmed.
import { useSyncExternalStore } from "react";
import { useSend, useTopic } from "../shell/bridge";
import type { Point, Port, Refusal, Target } from "./types";

export interface EditorState {
  selection: readonly string[] | null;
  /** The centres of nodes that are being dragged, or were just dropped. */
  moved: ReadonlyMap<string, Point>;
  /** The edge that is being dragged, or was just dropped. */
  bent: { edge: string; points: readonly Point[] } | null;
  /** The port that a wire hangs from. */
  held: Port | null;
  /** Why the held wire cannot go to a target, by `targetKey`; null until the server has said. */
  refusals: ReadonlyMap<string, string> | null;
  /** What the pointer or the keyboard's cursor is on, while wiring. */
  aim: Target | null;
  refused: (Refusal & { start: Port; target: Target }) | null;
  /** The edge under a node that is being carried and has no wires. */
  dropEdge: string | null;
  /** The note whose text is being typed. A new one has no id yet. */
  writing: { id: string } | { at: Point } | null;
  hand: boolean;
  dialog: "help" | "word" | "columns" | null;
  wantsFieldFocus: boolean;
}

class Store {
  state: EditorState = {
    selection: null,
    moved: new Map(),
    bent: null,
    held: null,
    refusals: null,
    aim: null,
    refused: null,
    dropEdge: null,
    writing: null,
    hand: false,
    dialog: null,
    wantsFieldFocus: false,
  };
  /** Where the pointer is on the canvas, in the graph's coordinates. */
  pointer: Point | null = null;
  /** Where the context menu was opened, while it is open. */
  menuPoint: Point | null = null;
  private listeners = new Set<() => void>();

  constructor(readonly send: ReturnType<typeof useSend>) {}

  subscribe = (listener: () => void) => {
    this.listeners.add(listener);
    return () => void this.listeners.delete(listener);
  };

  set(changes: Partial<EditorState>): void {
    this.state = { ...this.state, ...changes };
    for (const listener of this.listeners) listener();
  }

  dropOn(dropEdge: string | null): void {
    if (dropEdge !== this.state.dropEdge) this.set({ dropEdge });
  }

  /** Shows at once, and gives way to the server's selection when that has caught up. */
  async select(ids: readonly string[]): Promise<void> {
    this.set({ selection: ids });
    await this.send("editor.select", { ids });
    if (this.state.selection === ids) this.set({ selection: null });
  }
}

// A notebook can hold several editors, each with its own channel.
const stores = new WeakMap<object, Store>();

export function useStore(): Store {
  const send = useSend();
  const store = stores.get(send) ?? new Store(send);
  stores.set(send, store);
  return store;
}

export function useEditor<T>(pick: (state: EditorState) => T): T {
  const store = useStore();
  return useSyncExternalStore(store.subscribe, () => pick(store.state));
}

const NOTHING: readonly string[] = [];

export function useSelection(): readonly string[] {
  const confirmed = useTopic<string[]>("editor.selection");
  return useEditor((state) => state.selection) ?? confirmed ?? NOTHING;
}

export const portKey = (port: Port): string => JSON.stringify(port);
export const targetKey = (target: Target): string => JSON.stringify("port" in target ? target.port : target.edge);

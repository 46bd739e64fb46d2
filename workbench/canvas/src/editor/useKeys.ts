// The keyboard. It is the editor's unless a field, a dialog or another editor on the page has it.
import type { RefObject } from "react";
import { useShell, useTopic } from "../shell/bridge";
import { usePageKeys } from "../shell/usePageKeys";
import { type Commands, useCommands } from "./commands";
import { useDrawing } from "./geometry";
import { GRID } from "./paths";
import { useSelection, useStore } from "./store";
import type { PaletteTopic, Point } from "./types";
import { useView } from "./view";
import type { Wiring } from "./wiring";

const ARROWS: Record<string, Point> = { ArrowLeft: [-1, 0], ArrowUp: [0, -1], ArrowRight: [1, 0], ArrowDown: [0, 1] };
const WHILE_PRESENTING: (keyof Commands)[] = ["undo", "redo", "fit", "zoomIn", "zoomOut", "toggleWord", "help"];

function chord({ key, ctrlKey, metaKey, shiftKey }: KeyboardEvent): string {
  // Shift is part of how "?" and "+" are typed, and on some keyboards the digits.
  const letter = /^[a-z]$/i.test(key);
  return `${ctrlKey || metaKey ? "Mod+" : ""}${shiftKey && letter ? "Shift+" : ""}${letter ? key.toUpperCase() : key}`;
}

export function useKeys(canvas: RefObject<HTMLElement>, wiring: Wiring): void {
  const store = useStore();
  const view = useView();
  const commands = useCommands();
  const selection = useSelection();
  const { scene: { nodes, edges }, notes } = useDrawing();
  const { tab, presenting } = useShell();
  const palette = useTopic<PaletteTopic>("editor.palette");

  function selectNext(parts: { id: string }[], step: number): void {
    const at = parts.findIndex(({ id }) => id === selection[0]);
    const next = parts.at((at < 0 ? Math.min(step, 0) : at + step) % parts.length);
    if (!next) return;
    void store.select([next.id]);
    view.show([next.id]);
  }

  function whileWiring(keys: string, step: number): (() => unknown) | undefined {
    if (keys in ARROWS) return () => wiring.steer(ARROWS[keys]);
    return { Escape: wiring.cancel, Enter: wiring.confirm, W: wiring.confirm, Tab: () => wiring.cycle(step) }[keys];
  }

  function actionFor(event: KeyboardEvent, onControl: boolean): (() => unknown) | undefined {
    const [keys, step] = [chord(event), event.shiftKey ? -1 : 1];
    if (store.state.held || store.state.aim) return whileWiring(keys, step);
    const named = Object.entries(commands).find(([, command]) => command.keys.includes(keys));
    if (named) return presenting && !WHILE_PRESENTING.includes(named[0] as keyof Commands) ? undefined : named[1].run;
    if (keys === "Escape") return () => (store.set({ refused: null }), store.select([]));
    if (/^(Shift\+)?[NE]$/.test(keys)) return () => selectNext(keys.endsWith("N") ? [...nodes, ...notes] : edges, step);
    if (presenting) return undefined;
    const item = /^[1-9]$/.test(keys) ? palette?.items[Number(keys) - 1] : undefined;
    if (item) return () => store.send("editor.add", { kind: item.kind, word: item.word, at: view.centre() });
    if (keys === "W" && selection.length) return () => (view.focus(), wiring.aimAtNode(selection[0]));
    if (onControl || !selection.length) return undefined;
    if (keys === "Enter" && notes.some(({ id }) => id === selection[0])) return () => store.set({ writing: { id: selection[0] } });
    if (keys === "Enter") return () => (store.set({ wantsFieldFocus: true }), store.select([...selection]));
    const stride = GRID * (event.shiftKey ? 5 : 1);
    return keys in ARROWS ? () => store.send("editor.nudge", { by: ARROWS[keys].map((unit) => unit * stride) }) : undefined;
  }

  usePageKeys(canvas, (event, typing) => {
    const copyingText = chord(event) === "Mod+C" && String(getSelection());
    if (tab !== "graph" || typing || event.altKey || copyingText) return undefined;
    return actionFor(event, (event.composedPath()[0] as Element).matches("button, input, a, summary"));
  });
}

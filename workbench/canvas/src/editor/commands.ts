// Every command once: the keys, the menus, the toolbars and the help sheet are made from this list.
import {
  BoxSelect, ClipboardPaste, Copy, CopyPlus, FlipVertical2, Group, Hand, Keyboard, type LucideIcon, Maximize, MousePointer2,
  Plug, Redo2, RotateCw, Scissors, Sparkles, Trash2, Type, Undo2, UnfoldHorizontal, Ungroup, ZoomIn, ZoomOut,
} from "lucide-react";
import { useShell, useTopic } from "../shell/bridge";
import { useDrawing } from "./geometry";
import { snap } from "./paths";
import { useSelection, useStore } from "./store";
import type { Verdict } from "./types";
import { useView } from "./view";

export interface Command {
  label: string;
  icon: LucideIcon;
  /** The first is the one shown. "Mod" is Ctrl, or ⌘ on a Mac. */
  keys: string[];
  run: () => unknown;
  enabled: boolean;
}

const MAC = /Mac|iPhone|iPad/.test(navigator.userAgent);
export const shortcut = (keys: string): string => keys.replace("Mod+", MAC ? "⌘" : "Ctrl+");

export function useCommands() {
  const store = useStore();
  const view = useView();
  const selection = new Set(useSelection());
  const { scene: { nodes }, notes } = useDrawing();
  const { undo, redo } = useShell();
  const verdict = useTopic<Verdict>("editor.verdict");
  const chosen = nodes.filter((node) => selection.has(node.id));
  const words = chosen.filter((node) => node.kind === "word");
  const [any, some] = [nodes.length > 0, chosen.length > 0];
  const copyable = some || notes.some((note) => selection.has(note.id));
  const command = (label: string, icon: LucideIcon, keys: string[], run: string | (() => unknown), enabled = true): Command => ({
    label, icon, keys, enabled,
    run: typeof run === "string" ? () => store.send(run) : run,
  });
  return {
    undo: command("Undo", Undo2, ["Mod+Z"], "shell.undo", undo !== null),
    redo: command("Redo", Redo2, ["Mod+Shift+Z", "Mod+Y"], "shell.redo", redo !== null),
    cut: command("Cut", Scissors, ["Mod+X"], "editor.cut", copyable),
    copy: command("Copy", Copy, ["Mod+C"], "editor.copy", copyable),
    paste: command("Paste", ClipboardPaste, ["Mod+V"], () => store.send("editor.paste", { at: store.pointer ?? view.centre() })),
    duplicate: command("Duplicate", CopyPlus, ["Mod+D"], "editor.duplicate", copyable),
    remove: command("Delete", Trash2, ["Delete", "Backspace"], "editor.delete", selection.size > 0),
    selectAll: command("Select all", BoxSelect, ["Mod+A"], () => store.select([...nodes.filter((node) => !node.parent), ...notes].map(({ id }) => id)), any || notes.length > 0),
    rotate: command("Rotate", RotateCw, ["R"], "editor.rotate", some),
    mirror: command("Mirror", FlipVertical2, ["M"], "editor.mirror", some),
    makeWord: command("Make a word", Group, ["Mod+G"], () => store.set({ dialog: "word" }), some),
    toggleWord: command(words[0]?.shape === "frame" ? "Collapse word" : "Expand word", UnfoldHorizontal, ["X"], "editor.toggle_words", words.length > 0),
    dissolve: command("Break word into its parts", Ungroup, ["Mod+Shift+G"], "editor.dissolve", words.length > 0),
    addNote: command("Add a note", Type, ["A"], () => store.set({ writing: { at: snap(store.menuPoint ?? store.pointer ?? view.corner()) } })),
    closePorts: command("Close open ports", Plug, ["C"], "editor.close_ports", Boolean(verdict?.openPorts)),
    tidy: command("Tidy", Sparkles, ["T"], "editor.tidy", any),
    fit: command("Fit to view", Maximize, ["F"], () => view.fit()),
    zoomIn: command("Zoom in", ZoomIn, ["+", "="], () => view.zoom(1.25)),
    zoomOut: command("Zoom out", ZoomOut, ["-"], () => view.zoom(0.8)),
    pointer: command("Select tool", MousePointer2, ["V"], () => store.set({ hand: false })),
    hand: command("Hand tool", Hand, ["H"], () => store.set({ hand: !store.state.hand })),
    help: command("Keyboard shortcuts", Keyboard, ["?"], () => store.set({ dialog: "help" })),
  };
}

export type Commands = ReturnType<typeof useCommands>;

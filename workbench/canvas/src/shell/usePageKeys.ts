import { type RefObject, useEffect, useRef } from "react";
import { useShell } from "./bridge";
import { commitTyping } from "./typing";

const TYPING = "input:not([type=range], [type=checkbox], [type=radio]), textarea, select, [contenteditable], dialog, dialog *";

/** Offers each key meant for the page around `anchor` to `actionFor`, and runs the action that it gives. */
export function usePageKeys(
  anchor: RefObject<Element>,
  actionFor: (event: KeyboardEvent, typing: boolean) => (() => unknown) | undefined,
): void {
  const { embedded } = useShell();
  const latest = useRef(actionFor);
  latest.current = actionFor;
  useEffect(() => {
    function onKeyDown(event: KeyboardEvent): void {
      const path = event.composedPath();
      const [target, root] = [path[0] as Element, anchor.current?.closest(".workbench")];
      // In a notebook, keys pressed outside this editor are the notebook's.
      if (event.defaultPrevented || !root || (!path.includes(root) && (embedded || target !== document.body))) return;
      const action = latest.current(event, target.matches(TYPING));
      if (!action) return;
      event.preventDefault();
      commitTyping(root);
      action();
    }
    document.addEventListener("keydown", onKeyDown);
    return () => document.removeEventListener("keydown", onKeyDown);
  }, [anchor, embedded]);
}

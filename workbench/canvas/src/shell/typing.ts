// Text that is typed and not yet in the graph. Such a field has data-saved="false", and sends its text on losing focus.
import { type RefObject, useEffect } from "react";

const UNSAVED = '[data-saved="false"]';

const beingTyped = (root: Element) => root.querySelector<HTMLElement>(`${UNSAVED}:focus`);

/** The session takes actions in order, so whatever is sent next sees the text. */
export function commitTyping(root: Element): void {
  const field = beingTyped(root);
  field?.blur();
  field?.focus();
}

/** Commits before a press elsewhere, since not every control takes the focus, and before the page closes. */
export function useTypingGuard(page: RefObject<Element>): void {
  useEffect(() => {
    const root = page.current;
    if (!root) return;
    function onPress({ target }: Event): void {
      const field = beingTyped(root as Element);
      if (field !== target) field?.blur();
    }
    function onUnload(event: Event): void {
      if (!root?.querySelector(UNSAVED)) return;
      commitTyping(root);
      event.preventDefault();
    }
    const listening = new AbortController();
    root.addEventListener("pointerdown", onPress, { capture: true, signal: listening.signal });
    addEventListener("beforeunload", onUnload, { signal: listening.signal });
    return () => listening.abort();
  }, [page]);
}

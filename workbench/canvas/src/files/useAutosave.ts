// When the page asks for a draft, and what it opens with.
import { useEffect } from "react";
import { useEvent, useSend, useTopic } from "../shell/bridge";
import { type DraftMessage, isUnsaved, type PinMessage, useAutosaver } from "./autosave";
import { type DraftState, removals } from "./draftStore";
import { takeLink } from "./tab";

interface DocumentTopic {
  /** Counts the changes; the first screen is 0. */
  change: number;
  /** Whether a scrub or a drag may still be under way. */
  moving: boolean;
  state: DraftState;
  served: string;
  /** Counts the changes of pin. */
  pins: number;
}

const DEBOUNCE_MS = 400;
// Past any link that the server takes, and short enough to reach it and be told so.
const MAX_LINK_CHARACTERS = 100_000;

export type SaveStatus = "idle" | "keeping" | "kept" | "failed" | "deleted";

export function useAutosave(): SaveStatus {
  const send = useSend();
  const [autosaver, kept] = useAutosaver();
  const { change, moving, state, served, pins } = useTopic<DocumentTopic>("files.document") as DocumentTopic;
  useEvent<DraftMessage>("files.draft", (message) => autosaver.keep(message, served));
  useEvent<PinMessage>("files.pinned", (message) => autosaver.keepPin(message.pins, message));
  useEvent<number>("files.unpinned", (count) => autosaver.keepPin(count));

  useEffect(() => {
    const listening = new AbortController();
    removals.addEventListener("message", autosaver.verify, { signal: listening.signal });
    // Clearing the site's data sends no message.
    addEventListener("focus", autosaver.verify, { signal: listening.signal });
    return () => listening.abort();
  }, [autosaver]);

  useEffect(() => {
    function openLink(): boolean {
      const link = takeLink();
      if (link !== null) void send("files.open_link", { link: link.slice(0, MAX_LINK_CHARACTERS) });
      return link !== null;
    }
    // Without storage there is nothing to bring back; the first edit says that nothing is kept.
    autosaver.resume(served, openLink()).catch(() => undefined);
    addEventListener("hashchange", openLink);
    return () => removeEventListener("hashchange", openLink);
  }, [autosaver, send, served]);

  useEffect(() => {
    if (!change) return;
    if (!moving) return void send("files.keep");
    const timer = setTimeout(() => send("files.keep"), DEBOUNCE_MS);
    return () => clearTimeout(timer);
  }, [send, change, moving]);

  const behind = kept.change < change || kept.pins < pins;
  const keeping = !change ? "idle" : kept.failed ? "failed" : kept.deleted ? "deleted" : behind ? "keeping" : "kept";
  const atRisk = isUnsaved(state) && keeping !== "kept";
  useEffect(() => {
    if (!atRisk) return;
    const askFirst = (event: Event) => event.preventDefault();
    addEventListener("beforeunload", askFirst);
    return () => removeEventListener("beforeunload", askFirst);
  }, [atRisk]);
  return keeping;
}

// When the page asks for a draft, and what it opens with.
import { useEffect } from "react";
import { useEvent, useSend, useTopic } from "../shell/bridge";
import { type Offer, useKeeper } from "./keeper";
import type { DraftState } from "./shelf";
import { takeLink } from "./tab";

interface DocumentTopic {
  /** Counts the changes; the first screen is 0. */
  change: number;
  /** Whether a scrub or a drag may still be under way. */
  moving: boolean;
  state: DraftState;
  served: string;
}

const STILLNESS_MS = 400;
// Past any link that the server takes, and short enough to reach it and be told so.
const LINK_CHARACTERS_SENT = 100_000;

export type Keeping = "idle" | "keeping" | "kept" | "failed";

export function useKeeping(): Keeping {
  const send = useSend();
  const [keeper, kept] = useKeeper();
  const { change, moving, state, served } = useTopic<DocumentTopic>("files.document") as DocumentTopic;
  useEvent<Offer>("files.draft", (offer) => keeper.keep(offer, served));

  useEffect(() => {
    function openLink(): boolean {
      const link = takeLink();
      if (link !== null) void send("files.open_link", { link: link.slice(0, LINK_CHARACTERS_SENT) });
      return link !== null;
    }
    // Without storage there is nothing to bring back; the first edit says that nothing is kept.
    keeper.resume(served, openLink()).catch(() => undefined);
    addEventListener("hashchange", openLink);
    return () => removeEventListener("hashchange", openLink);
  }, [keeper, send, served]);

  useEffect(() => {
    if (!change) return;
    if (!moving) return void send("files.keep");
    const timer = setTimeout(() => send("files.keep"), STILLNESS_MS);
    return () => clearTimeout(timer);
  }, [send, change, moving]);

  const keeping = !change ? "idle" : kept.failed ? "failed" : kept.change < change ? "keeping" : "kept";
  const atRisk = state === "changed" && keeping !== "kept";
  useEffect(() => {
    if (!atRisk) return;
    const askFirst = (event: Event) => event.preventDefault();
    addEventListener("beforeunload", askFirst);
    return () => removeEventListener("beforeunload", askFirst);
  }, [atRisk]);
  return keeping;
}

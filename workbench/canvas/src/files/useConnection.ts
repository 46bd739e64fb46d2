// Whether the server can still be reached.
import { useEffect, useState } from "react";
import { useSend } from "../shell/bridge";

declare const Bokeh: { documents: { on_event(name: string, listener: () => void): void }[] };

/** "unresponsive" is a connection that is open and unanswered; "back" is a server that answers again after a loss. */
export type Connection = "open" | "unresponsive" | "lost" | "back";

const PING_MS = 10_000;
const TIMEOUT_MS = 15_000;
const RETRY_MS = 1500;

/** Asks for one of the page's own scripts: asking for the page would start a session each time. */
async function serverAnswers(): Promise<boolean> {
  const script = [...document.scripts].find(({ src }) => src.startsWith(`${location.origin}/`));
  const asked = fetch(script?.src ?? location.pathname, { method: "HEAD", cache: "no-store", signal: AbortSignal.timeout(TIMEOUT_MS) });
  return asked.then(({ status }) => status < 500, () => false);
}

export function useConnection(): Connection {
  const send = useSend();
  const [closed, setClosed] = useState(false);
  const [unresponsive, setUnresponsive] = useState(false);
  const [back, setBack] = useState(false);
  useEffect(() => Bokeh.documents.forEach((page) => page.on_event("connection_lost", () => setClosed(true))), []);

  useEffect(() => {
    let timer: number;
    let wanted = true;
    async function ping(): Promise<void> {
      timer = setTimeout(() => setUnresponsive(true), TIMEOUT_MS);
      await send("files.ping");
      clearTimeout(timer);
      setUnresponsive(false);
      if (wanted) timer = setTimeout(ping, PING_MS);
    }
    async function retry(): Promise<void> {
      if (await serverAnswers()) setBack(true);
      else if (wanted) timer = setTimeout(retry, RETRY_MS);
    }
    timer = closed ? setTimeout(retry, RETRY_MS) : setTimeout(ping, PING_MS);
    return () => {
      wanted = false;
      clearTimeout(timer);
    };
  }, [send, closed]);
  return back ? "back" : closed ? "lost" : unresponsive ? "unresponsive" : "open";
}

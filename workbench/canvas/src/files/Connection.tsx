// The top bar's indicator of autosave and of the connection to the server.
import { Check, Download, RefreshCw, TriangleAlert, Unplug } from "lucide-react";
import { useEffect, useState } from "react";
import { useJob, useSend, useShell } from "../shell/bridge";
import { Button, Dialog, JobProgress } from "../shell/ui";
import "./files.css";
import { useAutosaver } from "./autosave";
import { downloadDraft } from "./offlineDownload";
import { useConnection } from "./useConnection";
import { type SaveStatus, useAutosave } from "./useAutosave";

const ADVICE_WHEN_LOST: Record<SaveStatus, string> = {
  idle: "The page will reload by itself as soon as the server answers.",
  kept: "Your work is kept in this browser. It will be back by itself as soon as the server answers.",
  keeping: "Your work is kept in this browser, except perhaps the very last change. Reload once the server is back.",
  failed: "This browser could not keep your work. Download it before you reload.",
  deleted: "Your work was deleted from this browser. Download it before you reload.",
};

const WHY_NOT_KEPT = {
  failed: "This browser's storage is full or switched off, or the data is too large for it. A reload would lose your work.",
  deleted: "This work was deleted from the browser, perhaps in another tab. Your next change keeps it again.",
};

function Lost({ keeping, closed }: { keeping: SaveStatus; closed: boolean }) {
  const [{ latest }] = useAutosaver();
  const [asking, setAsking] = useState(closed);
  const title = closed ? "Connection lost" : "The server is not answering";
  const actions = (
    <>
      {latest && <Button icon={Download} onClick={() => downloadDraft(latest.contents, latest.blobs)}>Download my work</Button>}
      <Button icon={RefreshCw} onClick={() => location.reload()}>Reload</Button>
    </>
  );
  return (
    <>
      <Button className="files-alarm" icon={Unplug} onClick={() => setAsking(true)}>{title}</Button>
      {asking && (
        <Dialog title={title} onClose={() => setAsking(false)} actions={actions}>
          <p className="files-text" role="alert">
            {closed ? ADVICE_WHEN_LOST[keeping] : "It may only be busy. If this lasts, reload; what this browser has kept will come back."}
          </p>
        </Dialog>
      )}
    </>
  );
}

function Status() {
  const send = useSend();
  const keeping = useAutosave();
  const connection = useConnection();
  const opening = useJob("files.open");
  const safe = keeping === "idle" || keeping === "kept";
  useEffect(() => {
    if (connection === "back" && safe) location.reload();
  }, [connection, safe]);

  function content() {
    if (connection !== "open") return <Lost key={String(connection === "unresponsive")} keeping={keeping} closed={connection !== "unresponsive"} />;
    if (opening) return <JobProgress job="files.open" />;
    if (keeping === "failed" || keeping === "deleted") {
      return <Button className="files-alarm" icon={TriangleAlert} title={WHY_NOT_KEPT[keeping]} onClick={() => send("files.download")}>Not kept: download</Button>;
    }
    const how = "Kept in this browser as you work. File › Download makes a file of it.";
    return keeping !== "idle" && <span className="files-kept muted" title={how}><Check size="1.1em" aria-hidden />Kept</span>;
  }
  return <div className="files-status" data-testid="keeping" data-state={keeping}>{content()}</div>;
}

/** In a notebook, the work is the notebook's to keep. */
export const Connection = () => (useShell().embedded ? null : <Status />);

import { Download, Trash2 } from "lucide-react";
import { useEffect, useState } from "react";
import { useEvent, useNotify, useSend } from "../shell/bridge";
import { Button, Dialog, IconButton } from "../shell/ui";
import { titleOf, useAutosaver } from "./autosave";
import { downloadDraft } from "./offlineDownload";
import * as draftStore from "./draftStore";

const WHEN = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });

// A longer header is a graph too large to picture.
const MAX_PREVIEWED_CHARACTERS = 2 ** 20;

/** Asks the server for the pictures that are missing, one at a time, and stores each with its draft. */
function usePreviews(drafts: draftStore.Draft[] | null, update: (draft: draftStore.Draft) => void): void {
  const send = useSend();
  const next = drafts?.find(({ svg, header }) => svg === undefined && header.length <= MAX_PREVIEWED_CHARACTERS);
  useEffect(() => void (next && send("files.preview", { draft: next.id, header: next.header })), [send, next?.id, next?.header]);
  useEvent<{ draft: string; summary: string; svg: string }>("files.preview", ({ draft, svg, summary }) => {
    if (draft !== next?.id) return;
    const preview = { svg, summary: next.summary || summary };
    update({ ...next, ...preview });
    draftStore.amend(draft, preview, ({ header }) => header === next.header).catch(() => undefined);
  });
}

export function RecentDialog({ onClose }: { onClose: () => void }) {
  const notify = useNotify();
  const [autosaver] = useAutosaver();
  const [drafts, setDrafts] = useState<draftStore.Draft[] | null>(null);
  const [deleting, setDeleting] = useState<string | null>(null);
  const list = () => draftStore.recent().then(setDrafts, () => setDrafts([]));
  const reportFailure = () => notify("This browser's storage could not be used. Reload the page and try again.", "error");
  useEffect(() => void list(), []);
  usePreviews(drafts, (updated) => setDrafts((all) => all && all.map((draft) => (draft.id === updated.id ? updated : draft))));

  function open(draft: draftStore.Draft): void {
    autosaver.restore(draft, autosaver.isFree(draft)).catch(reportFailure);
    onClose();
  }
  const actionsFor = (draft: draftStore.Draft) =>
    draft.id === autosaver.current ? (
      <span className="muted">on the canvas</span>
    ) : draft.id === deleting ? (
      <>
        <Button className="files-alarm" onClick={() => draftStore.remove(draft.id).then(list, reportFailure)}>Delete for good</Button>
        <Button onClick={() => setDeleting(null)}>Keep</Button>
      </>
    ) : (
      <>
        <Button onClick={() => open(draft)}>Open</Button>
        <IconButton icon={Download} label="Download" onClick={() => draftStore.readArrays(draft).then((blobs) => downloadDraft(draft, blobs)).catch(reportFailure)} />
        <IconButton icon={Trash2} label="Delete" onClick={() => setDeleting(draft.id)} />
      </>
    );
  return (
    <Dialog title="Recent work" onClose={onClose}>
      <p className="files-text muted">Every graph that you change, or draw from a table, is kept in this browser until you delete it here.</p>
      {drafts?.length === 0 && <p className="empty">Nothing yet.</p>}
      <ul className="files-recent">
        {drafts?.map((draft) => (
          <li key={draft.id}>
            <figure>{draft.svg && <img alt="" src={`data:image/svg+xml,${encodeURIComponent(draft.svg)}`} />}</figure>
            <div>
              <b title={titleOf(draft)}>{titleOf(draft)}</b>
              {draft.title && draft.summary && <span>{draft.summary}</span>}
              <span className="muted">
                {WHEN.format(draft.time)} · {draft.nodes} node{draft.nodes === 1 ? "" : "s"}
                {draft.state === "downloaded" && " · downloaded"}
              </span>
            </div>
            {actionsFor(draft)}
          </li>
        ))}
      </ul>
    </Dialog>
  );
}

import { Download, Trash2 } from "lucide-react";
import { useEffect, useState } from "react";
import { useNotify } from "../shell/bridge";
import { Button, Dialog, IconButton } from "../shell/ui";
import { titleOf, useKeeper } from "./keeper";
import { downloadDraft } from "./rescue";
import * as shelf from "./shelf";

const WHEN = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });

export function RecentDialog({ onClose }: { onClose: () => void }) {
  const notify = useNotify();
  const [keeper] = useKeeper();
  const [drafts, setDrafts] = useState<shelf.Draft[] | null>(null);
  const [doomed, setDoomed] = useState<string | null>(null);
  const list = () => shelf.recent().then(setDrafts, () => setDrafts([]));
  const complain = () => notify("This browser's storage could not be used. Reload the page and try again.", "error");
  useEffect(() => void list(), []);

  function open(draft: shelf.Draft): void {
    keeper.restore(draft, keeper.isFree(draft)).catch(complain);
    onClose();
  }
  const actionsFor = (draft: shelf.Draft) =>
    draft.id === keeper.current ? (
      <span className="muted">on the canvas</span>
    ) : draft.id === doomed ? (
      <>
        <Button className="files-alarm" onClick={() => shelf.remove(draft.id).then(list, complain)}>Delete for good</Button>
        <Button onClick={() => setDoomed(null)}>Keep</Button>
      </>
    ) : (
      <>
        <Button onClick={() => open(draft)}>Open</Button>
        <IconButton icon={Download} label="Download" onClick={() => shelf.readArrays(draft).then((blobs) => downloadDraft(draft, blobs)).catch(complain)} />
        <IconButton icon={Trash2} label="Delete" onClick={() => setDoomed(draft.id)} />
      </>
    );
  return (
    <Dialog title="Recent work" onClose={onClose}>
      <p className="files-text muted">Every graph that you change is kept in this browser until you delete it here.</p>
      {drafts?.length === 0 && <p className="empty">Nothing yet.</p>}
      <ul className="files-recent">
        {drafts?.map((draft) => (
          <li key={draft.id}>
            <div>
              <b>{titleOf(draft)}</b>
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

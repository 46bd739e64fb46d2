import { Check, Copy, Download } from "lucide-react";
import { useRef, useState } from "react";
import { useSend } from "../shell/bridge";
import { Button, Dialog } from "../shell/ui";
import { linkTo } from "./tab";

export type MadeLink = { link: string } | { refusal: string };

const LOOPBACK = /^(localhost|127\.[\d.]+|\[::1\])$/;

export function LinkDialog({ made, onClose }: { made: MadeLink; onClose: () => void }) {
  const send = useSend();
  const field = useRef<HTMLTextAreaElement>(null);
  const [copied, setCopied] = useState(false);
  if ("refusal" in made) {
    const download = <Button variant="primary" icon={Download} onClick={() => (send("files.download"), onClose())}>Download</Button>;
    return <Dialog title="Share a link" onClose={onClose} actions={download}><p className="files-text">{made.refusal}</p></Dialog>;
  }
  const url = linkTo(made.link);
  async function copy(): Promise<void> {
    field.current?.select();
    // A classroom's plain http has no navigator.clipboard.
    const modern = await navigator.clipboard?.writeText(url).then(() => true, () => false);
    setCopied(modern || document.execCommand("copy"));
  }
  const action = <Button variant="primary" icon={copied ? Check : Copy} onClick={copy}>{copied ? "Copied" : "Copy link"}</Button>;
  return (
    <Dialog title="Share a link" onClose={onClose} actions={action}>
      <p className="files-text">The link itself carries the graph as it is now, data included. Nothing is stored on the server.</p>
      <textarea ref={field} className="files-link" aria-label="Link" readOnly rows={4} value={url} onFocus={(event) => event.target.select()} />
      <p className="files-text muted">
        {url.length.toLocaleString("en")} characters.
        {LOOPBACK.test(location.hostname) && " This address is your own computer's: the link works for those who run Factor Workbench on the same port."}
      </p>
    </Dialog>
  );
}

import { Download, FilePlus, FolderOpen, Grid2x2, History, Link } from "lucide-react";
import { useEffect, useRef, useState } from "react";
import { useEvent, useSend, useShell, useUpload } from "../shell/bridge";
import { chooseFile, Menu, MenuItem, MenuSeparator } from "../shell/ui";
import { usePageKeys } from "../shell/usePageKeys";
import { LinkDialog, type MadeLink } from "./LinkDialog";
import { RecentDialog } from "./RecentDialog";

const MOD = /Mac|iPhone|iPad/.test(navigator.platform) ? "⌘" : "Ctrl+";

export function FileMenu() {
  const send = useSend();
  const upload = useUpload();
  const { embedded, tab } = useShell();
  const anchor = useRef<HTMLDivElement>(null);
  const [link, setLink] = useState<MadeLink | null>(null);
  const [browsing, setBrowsing] = useState(false);
  useEvent<MadeLink>("files.link", setLink);

  const open = () => chooseFile(".json,application/json,.bif,.gz", (file) => upload("files.open", file));
  const download = () => send("files.download");
  usePageKeys(anchor, ({ key, ctrlKey, metaKey, altKey }) =>
    (ctrlKey || metaKey) && !altKey && !embedded ? { o: open, s: download }[key] : undefined,
  );

  // Left to itself, the browser would leave the page to show a dropped file.
  useEffect(() => {
    const root = anchor.current?.closest<HTMLElement>(".workbench");
    if (!root || tab !== "graph") return;
    function onDrag(event: DragEvent): void {
      if (event.defaultPrevented || !event.dataTransfer?.types.includes("Files")) return;
      event.preventDefault();
      const [file] = event.dataTransfer.files;
      if (event.type === "drop" && file) void upload("files.open", file);
    }
    const listening = new AbortController();
    for (const type of ["dragover", "drop"] as const) root.addEventListener(type, onDrag, { signal: listening.signal });
    return () => listening.abort();
  }, [upload, tab]);

  return (
    <div ref={anchor}>
      <Menu label="File">
        <MenuItem icon={FilePlus} onSelect={() => send("files.new")}>New</MenuItem>
        <MenuItem icon={Grid2x2} onSelect={() => send("files.example")}>XOR example</MenuItem>
        <MenuItem icon={FolderOpen} hint={embedded ? undefined : `${MOD}O`} onSelect={open}>Open…</MenuItem>
        {!embedded && <MenuItem icon={History} onSelect={() => setBrowsing(true)}>Recent work…</MenuItem>}
        <MenuSeparator />
        <MenuItem icon={Download} hint={embedded ? undefined : `${MOD}S`} onSelect={download}>Download</MenuItem>
        {!embedded && <MenuItem icon={Link} onSelect={() => send("files.link")}>Share a link…</MenuItem>}
      </Menu>
      {link && <LinkDialog made={link} onClose={() => setLink(null)} />}
      {browsing && <RecentDialog onClose={() => setBrowsing(false)} />}
    </div>
  );
}

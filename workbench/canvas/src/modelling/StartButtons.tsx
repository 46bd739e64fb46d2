import { LayoutGrid, Table2 } from "lucide-react";
import { useEffect, useRef, useState } from "react";
import { useEvent, useNotify, useSend, useShell, useTopic, useUpload } from "../shell/bridge";
import { Button } from "../shell/ui";
import { Gallery } from "./Gallery";
import "./modelling.css";
import { TableDialog } from "./TableDialog";
import * as tableStore from "./tableStore";
import type { Source } from "./tableStore";
import type { Form, Preview, Written } from "./topics";

/** The two ways to a model of a table: the visitor's own, which may also be dropped on the page, and the examples. */
export function StartButtons() {
  const [send, upload, notify] = [useSend(), useUpload(), useNotify()];
  const { embedded, presenting, tab } = useShell();
  const preview = useTopic<Preview | null>("modelling.table") ?? null;
  const [shown, setShown] = useState<"table" | "gallery" | null>(null);
  const [sending, setSending] = useState(false);
  const [edited, setEdited] = useState<{ serial: number; form: Form } | null>(null);
  const anchor = useRef<HTMLDivElement>(null);
  // A source counts only once the session has read it, so that a refused file does not take a good one's place.
  const offered = useRef<Source | null>(null);
  const sources = useRef(new Map<number, Source | null>(preview ? [[preview.upload, null]] : []));
  const source = preview && sources.current.get(preview.upload);
  useEvent<Preview | null>("modelling.table", (read) => {
    if (read && !sources.current.has(read.upload)) sources.current.set(read.upload, offered.current);
  });

  async function open(next: Source, written?: Written, draw = false): Promise<void> {
    offered.current = next;
    setSending(true);
    if ("example" in next) await send("modelling.example", { ...next, ...written, draw });
    else await upload("modelling.table", next.file, { context: { sheet: next.sheet, ...written } });
    setSending(false);
  }
  const openFile = useRef((_: File) => {});
  openFile.current = (file) => {
    setShown("table");
    void open({ file, sheet: null });
  };

  async function showTable(): Promise<void> {
    setShown("table");
    const kept = preview || embedded ? undefined : await tableStore.recall().catch(() => undefined);
    if (kept) await open(kept.source, kept.written);
  }

  useEffect(() => void (!embedded && tableStore.wasOpen() && showTable()), []);
  useEffect(() => void (embedded || tableStore.noteOpen(shown === "table")), [embedded, shown]);
  useEvent("modelling.drawn", () => setShown(null));

  const form = edited && edited.serial === preview?.serial ? edited.form : preview?.form;
  const unkept = useRef<Source | null>(null);
  useEffect(() => {
    if (!source || !form || embedded || unkept.current === source) return;
    const { formula, family, leaves } = form;
    tableStore.keep(source, { formula, family, leaves }).catch(() => {
      if (unkept.current !== source) notify("This browser could not keep the table. After a reload, drop it again to change the formula.", "warning");
      unkept.current = source;
    });
  }, [source, form?.formula, form?.family, form?.leaves]);

  const choosing = shown === "gallery" || (shown === "table" && Boolean(preview));
  useEffect(() => void (choosing && send("plots.prepare")), [choosing, send]);

  // The File menu opens a dropped graph. This listener comes first, and leaves those to it.
  useEffect(() => {
    const root = anchor.current?.closest<HTMLElement>(".workbench");
    if (!root || tab !== "graph") return;
    function onDrop(event: DragEvent): void {
      const file = event.dataTransfer?.files[0];
      const dialog = (event.target as Element).closest("dialog");
      if (!file || /\.(json|bif|bif\.gz)$/i.test(file.name) || (dialog && !anchor.current?.contains(dialog))) return;
      event.preventDefault();
      openFile.current(file);
    }
    root.addEventListener("drop", onDrop, true);
    return () => root.removeEventListener("drop", onDrop, true);
  }, [tab]);

  return (
    <div className="start-buttons" ref={anchor}>
      {!presenting && <Button variant="quiet" icon={Table2} title="Draw a graph from a table's columns" onClick={showTable}>Fit a table</Button>}
      <Button variant="quiet" icon={LayoutGrid} onClick={() => setShown("gallery")}>Examples</Button>
      {shown === "gallery" && <Gallery onChoose={(example) => open({ example }, undefined, true)} onClose={() => setShown(null)} />}
      {shown === "table" && (
        <TableDialog
          preview={preview}
          form={form}
          sending={sending}
          onForm={(form) => preview && setEdited({ serial: preview.serial, form })}
          onFile={openFile.current}
          onSheet={(sheet) => source && "file" in source && open({ file: source.file, sheet })}
          onForget={() => void send("modelling.forget").then(() => source && tableStore.forget(source)).catch(() => undefined)}
          onClose={() => setShown(null)}
        />
      )}
    </div>
  );
}

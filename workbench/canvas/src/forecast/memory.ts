// What brings the Forecast tab back after a reload: the browser keeps the table and the settings, and the run is repeated.
// The settings are in sessionStorage, which belongs to one browser tab. Files are too large for it and go to IndexedDB.
import { openDB } from "idb";
import { useEffect, useRef, useState } from "react";
import { randomId } from "../files/draftStore";
import { useJob, useNotify, useSend, useShell, useUpload } from "../shell/bridge";
import { type Result, type UploadedTable, type View, viewOf } from "./topics";

interface Run {
  settings: object;
  /** The key of a saved ensemble's file, if one was applied. */
  ensemble?: string;
}

interface Memory {
  inFront?: boolean;
  /** "example", or the key of the table's file. */
  source?: string;
  sheet?: string | null;
  form?: object;
  run?: Run;
  view?: View;
}

const KEY = "factor-workbench.forecast";
const FILES_KEPT_MS = 7 * 24 * 3600 * 1000;

function recall(): Memory {
  try {
    return JSON.parse(sessionStorage.getItem(KEY) ?? "{}");
  } catch {
    return {};
  }
}

export function remember(changes: Memory): void {
  try {
    sessionStorage.setItem(KEY, JSON.stringify({ ...recall(), ...changes }));
  } catch {
    // Storage is full or forbidden, so a reload starts afresh.
  }
}

const database = () => openDB(KEY, 1, { upgrade: (fresh) => void fresh.createObjectStore("files") });

/** Returns the file's key at once. It starts with the time, so that the old files are a range of keys. */
function keepFile(file: File): string {
  const key = `${Date.now()} ${randomId()}`;
  const write = async () => {
    // A copy, because the file on disk may change.
    const copy = { name: file.name, bytes: await file.arrayBuffer() };
    const files = await database();
    await files.delete("files", IDBKeyRange.upperBound(`${Date.now() - FILES_KEPT_MS}`));
    await files.put("files", copy, key);
  };
  // A failure is reported if a reload comes to need the file.
  write().catch(() => undefined);
  return key;
}

async function keptFile(key: string): Promise<File> {
  const { name, bytes } = await (await database()).get("files", key);
  return new File([bytes], name);
}

function dropFile(key: string | undefined): void {
  if (key) database().then((files) => files.delete("files", key)).catch(() => undefined);
}

// What was asked for is remembered only once it has worked, so that bad input replaces nothing.
let askedSource: File | "example" | null = null;
let askedRun: { settings: object; file?: File } | null = null;

export const noteSource = (source: File | "example") => void (askedSource = source);
export const noteRun = (settings: object, file?: File) => void (askedRun = { settings, file });

/** Keeps the Forecast tab in front over a reload, unless the address asks for a graph. */
export function useForecastInFront(): void {
  const { tab, embedded } = useShell();
  const send = useSend();
  const [wanted] = useState(() => recall().inFront && !location.hash);
  useEffect(() => {
    if (wanted && !embedded) void send("shell.view", { tab: "forecast" });
  }, [wanted, embedded, send]);
  useEffect(() => remember({ inFront: tab === "forecast" }), [tab]);
}

/** Remembers each table and result as it arrives, and on a fresh page repeats the last. `restored` is its form. */
export function useReload(table: UploadedTable | undefined, result: Result | null | undefined) {
  const [send, upload, notify] = [useSend(), useUpload(), useNotify()];
  const { embedded } = useShell();
  const [before] = useState<Memory>(() => (table || embedded ? {} : recall()));
  const [sending, setSending] = useState(Boolean(before.source));
  const working = useJob("forecast");
  const isRestored = Boolean(before.source) && table?.serial === 1 && !askedSource;
  const lost = () => notify("This browser could not keep the forecast's file. Upload it again.", "warning");

  useEffect(() => {
    const { source, sheet } = before;
    if (!source) return;
    const reopen = async () =>
      source === "example" ? send("forecast.example", { run: false }) : upload("forecast.table", await keptFile(source), { context: { sheet } });
    reopen().catch(lost).finally(() => setSending(false));
  }, []);

  useEffect(() => {
    if (!table) return;
    if (isRestored) {
      const { run, view } = before;
      const repeat = async ({ settings, ensemble }: Run) =>
        ensemble ? upload("forecast.ensemble", await keptFile(ensemble), { context: { ...settings, view } }) : send("forecast.run", { ...settings, view });
      if (run) repeat(run).catch(lost);
      return;
    }
    const old = recall();
    dropFile(old.run?.ensemble);
    if (askedSource) dropFile(old.source);
    const source = askedSource instanceof File ? keepFile(askedSource) : (askedSource ?? old.source);
    // The example runs unasked.
    const run = askedSource === "example" ? { settings: { roles: table.columns.map(({ role }) => role) } } : undefined;
    remember({ source, sheet: table.sheet, run, view: undefined });
    askedSource = askedRun = null;
  }, [table?.serial]);

  const lastRun = useRef(result?.run);
  useEffect(() => {
    if (!result) return;
    if (askedRun && result.run !== lastRun.current) {
      dropFile(recall().run?.ensemble);
      remember({ run: { settings: askedRun.settings, ensemble: askedRun.file && keepFile(askedRun.file) } });
      askedRun = null;
    }
    lastRun.current = result.run;
    remember({ view: viewOf(result) });
  }, [result]);

  return { restoring: sending || (Boolean(before.source && working) && !askedSource), restored: isRestored ? before.form : undefined };
}

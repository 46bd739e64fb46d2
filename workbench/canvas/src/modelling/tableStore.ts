// Each tab's latest table and formula, drawn or not, kept in this browser so that they outlive a reload.
import { openDB } from "idb";
import { randomId } from "../files/draftStore";
import { withStorage } from "../files/tab";
import type { Written } from "./topics";

export type Source = { file: File; sheet: string | null } | { example: string };

export interface Kept {
  source: Source;
  written: Written;
  time: number;
}

const TAB = "factor-workbench.table";
const OPEN = "factor-workbench.table-open";
const MAX_KEPT = 4;

// Later changes to a formula are a record of their own, with no time, so that a keystroke does not rewrite the file.
const formulaKey = (tabKey: string) => `${tabKey} formula`;

let opening: ReturnType<typeof open> | undefined;
const open = () =>
  openDB<{ tables: { key: string; value: Kept | Pick<Kept, "written">; indexes: { time: number } } }>("factor-workbench-tables", 1, {
    upgrade: (fresh) => void fresh.createObjectStore("tables").createIndex("time", "time"),
    terminated: () => (opening = undefined),
  });
const database = () => (opening ??= open());

let queue: Promise<unknown> = Promise.resolve();
const inTurn = <T>(work: () => Promise<T>): Promise<T> => (queue = queue.then(work, work)) as Promise<T>;

async function remove(tabKey: string): Promise<void> {
  for (const key of [tabKey, formulaKey(tabKey)]) await (await database()).delete("tables", key);
}

const copies = new WeakMap<File, File>();

/** A File is only a reference, and cannot be read once the file on the disk has changed. */
async function copied(file: File): Promise<File> {
  const copy = copies.get(file) ?? new File([await file.arrayBuffer()], file.name);
  copies.set(file, copy);
  return copy;
}

let stored: Source | null = null;

export const keep = (source: Source, written: Written) =>
  inTurn(async () => {
    const [store, tabKey] = [await database(), sessionStorage.getItem(TAB) ?? randomId()];
    sessionStorage.setItem(TAB, tabKey);
    if (source === stored && (await store.count("tables", tabKey))) return void (await store.put("tables", { written }, formulaKey(tabKey)));
    const kept = { source: "file" in source ? { ...source, file: await copied(source.file) } : source, written, time: Date.now() };
    const change = store.transaction("tables", "readwrite");
    await Promise.all([change.store.put(kept, tabKey), change.store.delete(formulaKey(tabKey)), change.done]);
    stored = source;
    for (const old of (await store.getAllKeysFromIndex("tables", "time")).slice(0, -MAX_KEPT)) await remove(old);
  });

/** This tab's, or else the latest, as with drafts. */
export async function recall(): Promise<Kept | undefined> {
  const store = await database();
  const tabKey = sessionStorage.getItem(TAB) ?? (await store.getAllKeysFromIndex("tables", "time")).at(-1);
  if (tabKey === undefined) return undefined;
  const kept = (await store.get("tables", tabKey)) as Kept | undefined;
  return kept && { ...kept, ...(await store.get("tables", formulaKey(tabKey))) };
}

const identity = (source: Source) => ("file" in source ? `${source.file.size} ${source.file.name}` : source.example);

/** Removes every tab's copy of the table. */
export const forget = (source: Source) =>
  inTurn(async () => {
    const store = await database();
    for (const tabKey of await store.getAllKeysFromIndex("tables", "time")) {
      const kept = (await store.get("tables", tabKey)) as Kept | undefined;
      if (kept && identity(kept.source) === identity(source)) await remove(tabKey);
    }
  });

export const wasOpen = () => withStorage((storage) => storage.getItem(OPEN)) !== null;
export const noteOpen = (isOpen: boolean) => withStorage((storage) => (isOpen ? storage.setItem(OPEN, "") : storage.removeItem(OPEN)));

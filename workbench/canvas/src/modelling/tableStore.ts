// The table that each tab last drew a graph from, kept in this browser so that it outlives a reload.
import { openDB } from "idb";
import { randomId } from "../files/draftStore";
import type { Written } from "./topics";

export type Source = { file: File; sheet: string | null } | { example: string };

export interface Kept {
  source: Source;
  written: Written;
  time: number;
}

const TAB = "factor-workbench.table";
const MAX_KEPT = 4;

const database = () =>
  openDB<{ tables: { key: string; value: Kept; indexes: { time: number } } }>("factor-workbench-tables", 1, {
    upgrade: (fresh) => void fresh.createObjectStore("tables").createIndex("time", "time"),
  });

/** This tab's key, or else the latest, as with drafts. */
async function key(): Promise<string | undefined> {
  return sessionStorage.getItem(TAB) ?? (await (await database()).getAllKeysFromIndex("tables", "time")).at(-1);
}

export async function keep(source: Source, written: Written): Promise<void> {
  // A File is only a reference, and cannot be read once the file on the disk has changed.
  if ("file" in source) source = { ...source, file: new File([await source.file.arrayBuffer()], source.file.name) };
  const [store, tabKey] = [await database(), sessionStorage.getItem(TAB) ?? randomId()];
  sessionStorage.setItem(TAB, tabKey);
  await store.put("tables", { source, written, time: Date.now() }, tabKey);
  for (const old of (await store.getAllKeysFromIndex("tables", "time")).slice(0, -MAX_KEPT)) await store.delete("tables", old);
}

export async function recall(): Promise<Kept | undefined> {
  const tabKey = await key();
  return tabKey === undefined ? undefined : (await database()).get("tables", tabKey);
}

export async function forget(): Promise<void> {
  const tabKey = await key();
  if (tabKey === undefined) return;
  sessionStorage.setItem(TAB, tabKey);
  await (await database()).delete("tables", tabKey);
}

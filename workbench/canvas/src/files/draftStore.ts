// The drafts in this browser's IndexedDB, which all its tabs share. Each change is one transaction.
import { type DBSchema, type IDBPDatabase, type IDBPTransaction, openDB } from "idb";

/** "made" is drawn from the visitor's table, and not changed since. */
export type DraftState = "opened" | "made" | "changed" | "downloaded";

export interface Part {
  name: string;
  key: string;
  shape: number[];
}

/** What workbench/files/autosave.py says of a graph. */
export interface Contents {
  id: string;
  title: string;
  /** A few words on what it holds. A draft of release 0.1.0 gets them with its picture. */
  summary?: string;
  nodes: number;
  state: DraftState;
  /** Whether another document has taken its place. */
  closed: boolean;
  header: string;
  arrays: Part[];
  /** How a pinned model was run. */
  run?: object;
}

export interface Draft extends Contents {
  time: number;
  /** The one page that may write to it. */
  writer: string;
  /** The lesson and the served file under which it was made; empty for none. */
  lesson: string;
  /** That lesson's step. Older drafts have none. */
  step?: string;
  served: string;
  /** Whether a new tab has brought it back, and then moved on to something else. */
  dismissed?: boolean;
  /** Its picture, once Recent work has asked for it; empty if it has none. */
  svg?: string;
}

export type Blobs = Map<string, Blob>;

interface Schema extends DBSchema {
  drafts: { key: string; value: Draft };
  arrays: { key: string; value: Blob };
}

type Change = IDBPTransaction<Schema, ["drafts", "arrays"], "readwrite">;

const UNCHANGED_KEPT_MS = 30 * 24 * 3600 * 1000;

// Not randomUUID: a classroom's plain http has none.
export const randomId = () => [...crypto.getRandomValues(new Uint8Array(16))].map((byte) => byte.toString(16).padStart(2, "0")).join("");

let opening: Promise<IDBPDatabase<Schema>> | undefined;

async function database(): Promise<IDBPDatabase<Schema>> {
  opening ??= openDB<Schema>("factor-workbench", 1, {
    upgrade(fresh) {
      fresh.createObjectStore("drafts", { keyPath: "id" });
      fresh.createObjectStore("arrays");
    },
    terminated: () => (opening = undefined),
  });
  return opening;
}

async function change<T>(work: (transaction: Change) => Promise<T>): Promise<T> {
  const transaction = (await database()).transaction(["drafts", "arrays"], "readwrite");
  const [outcome] = await Promise.all([work(transaction), transaction.done]);
  return outcome;
}

/** Drops the arrays that no draft needs, and old drafts that hold nothing of the visitor's own. */
async function collectGarbage(transaction: Change): Promise<void> {
  const [drafts, arrays] = [transaction.objectStore("drafts"), transaction.objectStore("arrays")];
  const needed = new Set<string>();
  for (const draft of await drafts.getAll()) {
    if (draft.state === "opened" && Date.now() - draft.time > UNCHANGED_KEPT_MS) await drafts.delete(draft.id);
    else for (const { key } of draft.arrays) needed.add(key);
  }
  for (const key of await arrays.getAllKeys()) if (!needed.has(key)) await arrays.delete(key);
}

export const read = async (id: string) => (await database()).get("drafts", id);
export const readArray = async (key: string) => (await database()).get("arrays", key);

export async function readArrays({ arrays }: Contents): Promise<Blobs> {
  const blobs: Blobs = new Map();
  for (const { key } of arrays) blobs.set(key, (await readArray(key)) ?? new Blob());
  return blobs;
}

/** The drafts with the visitor's own work in them, newest first. */
export async function recent(): Promise<Draft[]> {
  const drafts = await (await database()).getAll("drafts");
  return drafts.filter(({ state }) => state !== "opened").sort((a, b) => b.time - a.time);
}

/** Resolves to the id it was written under: a new one, if another page has taken the draft over. */
export const write = (draft: Draft, blobs: Blobs): Promise<string> =>
  change(async (transaction) => {
    const [drafts, arrays] = [transaction.objectStore("drafts"), transaction.objectStore("arrays")];
    const stored = await drafts.get(draft.id);
    const id = stored && stored.writer !== draft.writer ? randomId() : draft.id;
    const madeUnder = draft.closed && stored ? { lesson: stored.lesson, step: stored.step } : {};
    for (const [key, blob] of blobs) if (!(await arrays.count(key))) await arrays.put(blob, key);
    await drafts.put({ ...draft, ...madeUnder, id });
    if (!stored || stored.arrays.some(({ key }) => !blobs.has(key))) await collectGarbage(transaction);
    return id;
  });

export const amend = (id: string, changes: Partial<Draft>, only: (draft: Draft) => boolean = () => true): Promise<void> =>
  change(async (transaction) => {
    const stored = await transaction.objectStore("drafts").get(id);
    if (stored && only(stored)) await transaction.objectStore("drafts").put({ ...stored, ...changes });
  });

/** Tells the browser's other tabs that a draft was removed. */
export const removals = new BroadcastChannel("factor-workbench.removals");

export const remove = (id: string, only: (draft: Draft) => boolean = () => true): Promise<void> =>
  change(async (transaction) => {
    const stored = await transaction.objectStore("drafts").get(id);
    if (!stored || !only(stored)) return;
    await transaction.objectStore("drafts").delete(id);
    await collectGarbage(transaction);
  }).then(() => removals.postMessage(id));

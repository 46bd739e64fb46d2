// Keeps the session's drafts in the draft store, and brings one back.
import { useSyncExternalStore } from "react";
import { useNotify, useSend, useUpload } from "../shell/bridge";
import { fromBase64 } from "../shell/bytes";
import * as draftStore from "./draftStore";
import type { Blobs, Contents, Draft, DraftState, Part } from "./draftStore";
import { currentLesson, currentStep, inheritsDraft, setTabDraft, setTabPin, tabDraft, tabPin } from "./tab";

type Send = ReturnType<typeof useSend>;

export interface DraftMessage extends Contents {
  serial: number;
  change: number;
  /** Whether it is small enough to be sent back. */
  fits: boolean;
}

export interface PinMessage extends Contents {
  pins: number;
  fits: boolean;
}

interface State {
  /** The last of the session's changes that has been dealt with. */
  change: number;
  /** Whether the browser refused to keep it. */
  failed: boolean;
  /** Whether it was kept, and has been deleted since. */
  deleted: boolean;
  /** The last change of pin that has been dealt with. */
  pins: number;
}

const DOUBLE_BYTES = 8;

export const titleOf = ({ title, summary }: Contents) => title || summary || "Untitled graph";

async function asFile(draft: Draft): Promise<File> {
  const blobs = await draftStore.readArrays(draft);
  return new File([draft.header, "\n", ...draft.arrays.flatMap(({ key }) => blobs.get(key) ?? [])], titleOf(draft).slice(0, 200));
}

export const isUnsaved = (state: DraftState) => state === "changed" || state === "made";

export class Autosaver {
  state: State = { change: 0, failed: false, deleted: false, pins: 0 };
  /** The work on the canvas, held here too so that it can be downloaded when server and the draft store both fail. */
  latest: { contents: Contents; blobs: Blobs } | null = null;
  /** The id in the draft store of the work on the canvas. */
  current: string | null = null;
  private restoredId: string | null = null;
  private readonly page = draftStore.randomId();
  private readonly forks = new Map<string, string>();
  private readonly newest = new Map<string, number>();
  private readonly listeners = new Set<() => void>();
  private queue = Promise.resolve();

  constructor(
    private readonly send: Send,
    private readonly upload: ReturnType<typeof useUpload>,
    private readonly notify: ReturnType<typeof useNotify>,
  ) {}

  subscribe = (listener: () => void) => {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  };

  keep(message: DraftMessage, served: string): void {
    const { serial, change, fits, ...contents } = message;
    const [lesson, step] = [currentLesson(), currentStep()];
    this.newest.set(message.id, Math.max(serial, this.newest.get(message.id) ?? 0));
    this.queue = this.queue.then(async () => {
      if (serial !== this.newest.get(message.id)) return;
      const draft = { ...contents, lesson, step, served, writer: this.page, time: Date.now() };
      const kept = fits && (await this.write(draft).then(() => true, () => false));
      if (message.closed) return this.announceReplaced(message, kept);
      this.update({ change, failed: !kept, deleted: false });
    });
  }

  /** Keeps the pinned model in place of the last; without one, only drops the last. */
  keepPin(pins: number, message?: PinMessage): void {
    const replace = async () => {
      const last = tabPin();
      let id: string | null = null;
      try {
        if (!message) return;
        const { pins: _, fits, ...contents } = message;
        if (!fits) throw new Error("It is too large to be sent back.");
        id = await draftStore.write({ ...contents, lesson: "", served: "", writer: this.page, time: Date.now() }, await this.gather(contents));
      } finally {
        setTabPin(id);
        if (last) await draftStore.remove(last, ({ writer }) => writer === this.page);
      }
    };
    const warn = () => void (message && this.notify("This browser could not keep the pinned model. A reload will forget it.", "warning"));
    this.queue = this.queue.then(replace).catch(warn).then(() => this.update({ pins }));
  }

  /** Notices that the work has gone from the draft store. It is not put back until it changes: someone deleted it. */
  verify = (): void => {
    this.queue = this.queue.then(async () => {
      if (this.current && !(await draftStore.read(this.current).catch(() => true))) this.update({ deleted: true });
    });
  };

  async resume(served: string, linked: boolean): Promise<void> {
    const inherits = inheritsDraft();
    await this.resumeWork(served, linked, inherits);
    const id = tabPin();
    const pin = id && (await draftStore.read(id));
    if (!pin) return;
    if (inherits) await draftStore.amend(id, { writer: this.page });
    await this.upload("files.restore_pin", await asFile(pin), { context: pin.run });
  }

  /** Brings back this tab's work, or else the browser's latest, unless the address asks for something else. */
  private async resumeWork(served: string, linked: boolean, inherits: boolean): Promise<void> {
    const [lesson, id] = [currentLesson(), tabDraft()];
    const ofThisTab = id === null ? undefined : await draftStore.read(id);
    const draft = ofThisTab ?? (await draftStore.recent()).at(0);
    if (!draft || (!ofThisTab && (draft.closed || draft.dismissed))) return;
    const onThisStep = draft.lesson === lesson && (draft.step ?? currentStep()) === currentStep();
    const madeHere = (!lesson || onThisStep) && (!served || draft.served === served);
    if (linked || !madeHere || (!ofThisTab && (lesson || served))) return ofThisTab || madeHere ? this.announceReplaced(draft, true) : undefined;
    this.restoredId = ofThisTab ? null : draft.id;
    await this.restore(draft, ofThisTab !== undefined && inherits, { in_lesson: lesson !== "", announce: !ofThisTab });
  }

  /** A draft that another tab may have open is copied, not carried on with. */
  async restore(draft: Draft, free: boolean, options: object = {}): Promise<void> {
    const file = await asFile(draft);
    if (free) await draftStore.amend(draft.id, { writer: this.page });
    this.forks.delete(draft.id);
    const context = free ? { draft: draft.id, state: draft.state } : { draft: null, state: "opened" };
    await this.upload("files.restore", file, { context: { ...context, ...options } });
  }

  isFree = (draft: Draft) => draft.closed || draft.writer === this.page;

  private update(changes: Partial<State>): void {
    this.state = { ...this.state, ...changes };
    for (const listener of this.listeners) listener();
  }

  private async gather({ arrays }: Contents): Promise<Blobs> {
    const blobs: Blobs = new Map();
    for (const part of arrays) {
      const held = this.latest?.blobs.get(part.key) ?? (await draftStore.readArray(part.key).catch(() => undefined));
      blobs.set(part.key, held ?? (await this.fetch(part)));
    }
    return blobs;
  }

  private async write(draft: Draft): Promise<void> {
    const blobs = await this.gather(draft);
    if (!draft.closed) this.latest = { contents: draft, blobs };
    const id = await draftStore.write({ ...draft, id: this.forks.get(draft.id) ?? draft.id }, blobs);
    this.forks.set(draft.id, id);
    if (draft.closed || id === this.current) return;
    const left = this.current;
    this.current = id;
    setTabDraft(id);
    if (!left) return;
    await draftStore.remove(left, ({ state, writer }) => state === "opened" && writer === this.page);
    if (this.restoredId) await draftStore.amend(this.restoredId, { dismissed: true });
    this.restoredId = null;
  }

  private async fetch({ key, shape }: Part): Promise<Blob> {
    const size = shape.reduce((a, b) => a * b);
    const chunks: Blob[] = [];
    for (let start = 0; start < size; start += chunks[chunks.length - 1].size / DOUBLE_BYTES) {
      const chunk = await this.send<string | null>("files.chunk", { key, start });
      if (!chunk) throw new Error("The session no longer has this data.");
      chunks.push(new Blob([fromBase64(chunk)]));
    }
    return new Blob(chunks);
  }

  private announceReplaced(left: Contents, kept: boolean): void {
    // Trying one formula after another should not bring a notice each time.
    if (!isUnsaved(left.state) || (kept && left.state === "made")) return;
    if (kept) this.notify(`Your changes to “${titleOf(left)}” are kept under File › Recent work.`);
    else this.notify(`This browser could not keep your changes to “${titleOf(left)}”. Undo brings them back; download them then.`, "warning");
  }
}

const autosavers = new WeakMap<Send, Autosaver>();

export function useAutosaver(): [Autosaver, State] {
  const [send, upload, notify] = [useSend(), useUpload(), useNotify()];
  const autosaver = autosavers.get(send) ?? new Autosaver(send, upload, notify);
  autosavers.set(send, autosaver);
  return [autosaver, useSyncExternalStore(autosaver.subscribe, () => autosaver.state)];
}

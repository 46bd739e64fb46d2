// The play head. The page plays a recording by itself, and tells Python where it has got to.
import { useSyncExternalStore } from "react";
import { useSend, useTopic } from "../shell/bridge";
import type { Script } from "./topics";

type Send = ReturnType<typeof useSend>;
export type Move = (step: number, script: Script) => number;

export interface Cue {
  step: number | null;
  serial: number;
}

interface State {
  /** How many messages have been sent; null unless watching. */
  step: number | null;
  playing: boolean;
  speed: number;
}

export const MESSAGE_MS = 900;

export const sweepsDone = (step: number, script: Script) => script.sweepEnds.findLastIndex((end) => end <= step) + 1;
export const nextSweep: Move = (step, script) => script.sweepEnds.find((end) => end > step) ?? script.steps.length;
export const previousSweep: Move = (step, script) => script.sweepEnds.findLast((end) => end < step) ?? 0;

export class Player {
  state: State = { step: null, playing: false, speed: 1 };
  private script: Script | null = null;
  /** What was asked for while the recording was being made. */
  private waiting: Move[] = [];
  private readonly listeners = new Set<() => void>();
  private reported: number | null = null;
  private reporting = false;
  private cued = 0;

  constructor(private readonly send: Send) {}

  subscribe = (listener: () => void) => {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  };

  /** Another copy's recording takes over at the same step; without one, watching ends. */
  load(script: Script | null): void {
    const had = this.script;
    this.script = script;
    if (!script) return had ? this.stop() : undefined;
    if (this.state.step !== null) this.move((step) => step);
    for (const move of this.waiting.splice(0)) this.move(move);
  }

  /** Goes where a lesson's step begins, once for each arrival. */
  cue(cue?: Cue | null): void {
    if (!cue || cue.serial === this.cued) return;
    const { step, serial } = cue;
    this.cued = serial;
    this.stop();
    if (step !== null) this.move(() => step);
  }

  move(move: Move): void {
    const { script, state } = this;
    if (script) {
      const step = Math.max(0, Math.min(script.steps.length, move(state.step ?? 0, script)));
      this.set({ step, playing: state.playing && step < script.steps.length });
    } else if (this.waiting.push(move) === 1) {
      void this.send("watch.record").then((reply) => reply === undefined && this.stop());
    }
  }

  /** A move by hand pauses. */
  go(move: Move): void {
    this.set({ playing: false });
    this.move(move);
  }

  toggle(): void {
    this.set({ playing: !this.state.playing });
    if (this.state.playing) this.move((step, script) => (step < script.steps.length ? step + 1 : 1));
  }

  stop(): void {
    this.waiting = [];
    this.set({ step: null, playing: false });
  }

  set(changes: Partial<State>): void {
    this.state = { ...this.state, ...changes };
    for (const listener of this.listeners) listener();
    void this.report();
  }

  /** One message is under way at a time, and the newest position wins. */
  private async report(): Promise<void> {
    if (this.reporting) return;
    this.reporting = true;
    while (this.reported !== this.state.step) {
      this.reported = this.state.step;
      await this.send("watch.seek", { step: this.reported });
    }
    this.reporting = false;
  }
}

// A notebook may show several editors, each with a channel of its own.
const players = new WeakMap<Send, Player>();

export function usePlayer() {
  const send = useSend();
  const player = players.get(send) ?? new Player(send);
  players.set(send, player);
  const state = useSyncExternalStore(player.subscribe, () => player.state);
  const script = useTopic<Script | null>("watch.script") ?? null;
  const head = script && state.step !== null ? { script, step: Math.min(state.step, script.steps.length) } : null;
  return { player, script, head, playing: state.playing, speed: state.speed };
}

export type Head = NonNullable<ReturnType<typeof usePlayer>["head"]>;

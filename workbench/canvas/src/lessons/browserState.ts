// What the browser alone keeps: the address of the step, the tasks that are done, and what a click on a map does.
import { useEffect, useSyncExternalStore } from "react";
import { useShell } from "../shell/bridge";
import type { Step } from "./topics";

const DONE = "factor-workbench.lessons-done";

export function useAddress(step: Step | null | undefined): void {
  const { embedded } = useShell();
  useEffect(() => {
    if (embedded) return;
    const url = new URL(location.href);
    for (const [name, value] of [["lesson", step?.slug], ["step", step?.index ? `${step.index + 1}` : ""]] as const) {
      if (value) url.searchParams.set(name, value);
      else url.searchParams.delete(name);
    }
    history.replaceState(history.state, "", url);
  }, [step?.place, embedded]);
}

export function lessonsDone(): string[] {
  try {
    return localStorage.getItem(DONE)?.split(" ") ?? [];
  } catch {
    return [];
  }
}

export function markDone(slug: string): void {
  try {
    localStorage.setItem(DONE, [...new Set([...lessonsDone(), slug])].join(" "));
  } catch {
    // Storage is full or forbidden. The gallery goes without its tick.
  }
}

let clickOption = 0;
const listeners = new Set<() => void>();

function subscribe(listener: () => void): () => void {
  listeners.add(listener);
  return () => listeners.delete(listener);
}

export const useClickOption = () => useSyncExternalStore(subscribe, () => clickOption);

export function setClickOption(option: number): void {
  clickOption = option;
  listeners.forEach((listener) => listener());
}

import { useMemo, useRef } from "react";

/** The same items, each being the object from last time if it is equal to one: React then does not redraw it. */
export function useUnchanged<T>(items: readonly T[]): T[] {
  const known = useRef(new Map<string, T>());
  return useMemo(() => {
    const entries = items.map((item): [string, T] => {
      const key = JSON.stringify(item);
      return [key, known.current.get(key) ?? item];
    });
    known.current = new Map(entries);
    return entries.map(([, item]) => item);
  }, [items]);
}

// Which draft is this tab's. sessionStorage outlives a reload, but a duplicated tab gets a copy of it too.
const DRAFT = "factor-workbench.draft";
const PIN = "factor-workbench.pin";
const RELEASED = "factor-workbench.released";

/** A browser that forbids storage throws on every use of it. */
export function withStorage<T>(use: (storage: Storage) => T): T | null {
  try {
    return use(sessionStorage);
  } catch {
    return null;
  }
}

export const tabDraft = () => withStorage((storage) => storage.getItem(DRAFT));
export const setTabDraft = (id: string) => withStorage((storage) => storage.setItem(DRAFT, id));
export const tabPin = () => withStorage((storage) => storage.getItem(PIN));
export const setTabPin = (id: string | null) => withStorage((storage) => (id ? storage.setItem(PIN, id) : storage.removeItem(PIN)));

/** Whether the page before this one has gone, so that its draft is free. In a duplicate, that page is still open. */
export function inheritsDraft(): boolean {
  const released = withStorage((storage) => storage.getItem(RELEASED)) !== null;
  const hold = () => withStorage((storage) => storage.removeItem(RELEASED));
  hold();
  addEventListener("pageshow", hold);
  addEventListener("pagehide", () => withStorage((storage) => storage.setItem(RELEASED, "")));
  return released;
}

export const currentLesson = () => new URLSearchParams(location.search).get("lesson") ?? "";
export const currentStep = () => new URLSearchParams(location.search).get("step") ?? "1";

const LINK = "#graph=";

export const linkTo = (link: string) => `${location.origin}${location.pathname}${LINK}${link}`;

/** The graph in the address, which is taken out of it so that a reload keeps the edits that follow. */
export function takeLink(): string | null {
  if (!location.hash.startsWith(LINK)) return null;
  const link = location.hash.slice(LINK.length);
  history.replaceState(history.state, "", location.pathname + location.search);
  return link;
}

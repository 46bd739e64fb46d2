"""Scripts that copy a browser's IndexedDB, in the release's schema, to and from JSON."""

_DONE = "const done = (ask) => new Promise((yes, no) => { ask.onsuccess = () => yes(ask.result); ask.onerror = no; });"

READ_STORAGE = f"""async () => {{
  {_DONE}
  const database = await done(indexedDB.open("factor-workbench"));
  const store = (name) => database.transaction(name).objectStore(name);
  const arrays = {{}};
  for (const key of await done(store("arrays").getAllKeys())) {{
    const blob = await done(store("arrays").get(key));
    arrays[key] = btoa(String.fromCharCode(...new Uint8Array(await blob.arrayBuffer())));
  }}
  return {{ version: database.version, drafts: await done(store("drafts").getAll()), arrays }};
}}"""

WRITE_STORAGE = f"""async ({{ version, drafts, arrays }}) => {{
  {_DONE}
  const opening = indexedDB.open("factor-workbench", version);
  opening.onupgradeneeded = () => {{
    opening.result.createObjectStore("drafts", {{ keyPath: "id" }});
    opening.result.createObjectStore("arrays");
  }};
  const database = await done(opening);
  const change = database.transaction(["drafts", "arrays"], "readwrite");
  for (const draft of drafts) change.objectStore("drafts").put(draft);
  for (const [key, text] of Object.entries(arrays)) {{
    change.objectStore("arrays").put(new Blob([Uint8Array.from(atob(text), (each) => each.charCodeAt(0))]), key);
  }}
  await new Promise((yes) => (change.oncomplete = yes));
  database.close();
}}"""

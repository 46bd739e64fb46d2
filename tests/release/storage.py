"""Copies all that a page keeps in the browser to and from JSON."""

from tests.release.releases import FIRST

_DONE = "const done = (ask) => new Promise((yes, no) => { ask.onsuccess = () => yes(ask.result); ask.onerror = no; });"

_READ = (
    "async () => {"
    + _DONE
    + """
  const base64 = (buffer) => btoa(Array.from(new Uint8Array(buffer), (byte) => String.fromCharCode(byte)).join(""));
  async function encoded(value) {
    if (value instanceof File) return { $file: base64(await value.arrayBuffer()), name: value.name };
    if (value instanceof Blob) return { $blob: base64(await value.arrayBuffer()) };
    if (value instanceof ArrayBuffer) return { $buffer: base64(value) };
    if (Array.isArray(value)) return Promise.all(value.map(encoded));
    if (!value || typeof value !== "object") return value;
    return Object.fromEntries(await encoded(Object.entries(value)));
  }
  const databases = {};
  for (const { name, version } of await indexedDB.databases()) {
    const database = await done(indexedDB.open(name));
    const stores = {};
    for (const storeName of database.objectStoreNames) {
      const store = database.transaction(storeName).objectStore(storeName);
      const indexes = Object.fromEntries([...store.indexNames].map((index) => [index, store.index(index).keyPath]));
      const [keys, values] = await Promise.all([done(store.getAllKeys()), done(store.getAll())]);
      const records = Object.fromEntries(keys.map((key, index) => [key, values[index]]));
      stores[storeName] = { keyPath: store.keyPath, indexes, records: await encoded(records) };
    }
    database.close();
    databases[name] = { version, stores };
  }
  return { databases, sessionStorage: { ...sessionStorage }, localStorage: { ...localStorage } };
}"""
)

_WRITE = (
    "async (kept) => {"
    + _DONE
    + """
  const bytes = (text) => Uint8Array.from(atob(text), (each) => each.charCodeAt(0));
  function revived(_, value) {
    if (value?.$file) return new File([bytes(value.$file)], value.name);
    if (value?.$blob) return new Blob([bytes(value.$blob)]);
    return value?.$buffer ? bytes(value.$buffer).buffer : value;
  }
  for (const [name, { version, stores }] of Object.entries(JSON.parse(JSON.stringify(kept.databases), revived))) {
    const opening = indexedDB.open(name, version);
    opening.onupgradeneeded = () => {
      for (const [storeName, { keyPath, indexes, records }] of Object.entries(stores)) {
        const store = opening.result.createObjectStore(storeName, { keyPath });
        for (const [index, path] of Object.entries(indexes)) store.createIndex(index, path);
        for (const [key, value] of Object.entries(records)) store.put(value, keyPath ? undefined : key);
      }
    };
    (await done(opening)).close();
  }
  Object.assign(sessionStorage, kept.sessionStorage);
  Object.assign(localStorage, kept.localStorage);
}"""
)


def _blank_page(app):
    """At the app's origin, where no script of the app's touches the storage."""
    blank = app.url + "/blank"
    app.page.route(blank, lambda route: route.fulfill(content_type="text/html", body='<link rel="icon" href="data:,">'))
    app.page.goto(blank)
    return app.page


def read_storage(app):
    return _blank_page(app).evaluate(_READ)


def write_storage(app, kept):
    _blank_page(app).evaluate(_WRITE, kept)


def recorded_draft(release):
    """As `write_storage` takes it. The first release had one database, which was recorded without its schema."""
    kept = release.recorded("draft.json")
    if release != FIRST:
        return kept
    drafts = {draft["id"]: draft for draft in kept["drafts"]}
    arrays = {key: {"$blob": text} for key, text in kept["arrays"].items()}
    stores = {
        "drafts": {"keyPath": "id", "indexes": {}, "records": drafts},
        "arrays": {"keyPath": None, "indexes": {}, "records": arrays},
    }
    return {"databases": {"factor-workbench": {"version": kept["version"], "stores": stores}}}

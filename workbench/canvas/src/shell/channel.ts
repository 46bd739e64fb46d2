// The browser's end of workbench/session/channel.py. Everything crosses as JSON text.
import { fromBase64, saveFile, toBase64 } from "./bytes";

export type Level = "info" | "success" | "warning" | "error";

export interface Notice {
  text: string;
  level: Level;
}

type Incoming =
  | { topic: string; value: unknown }
  | { event: string; value: unknown }
  | { reply: number; value?: unknown };

interface UploadOptions {
  context?: object;
  progress?: (fraction: number) => void;
}

type Listener = (value: unknown) => void;

const CHUNK_BYTES = 512 * 1024;
// Far below the size at which the server would drop the connection without a word.
const MESSAGE_CHARACTERS = 4 * 1024 * 1024;

export class Channel {
  private readonly topics = new Map<string, unknown>();
  private readonly listeners = new Map<string, Set<Listener>>();
  private readonly waiting = new Map<number, Listener>();
  private readonly newestUploads = new Map<string, File>();
  /** Notices that came before the page could show them, such as one about its address. */
  private readonly unseen: unknown[] = [];
  private uploading: Promise<unknown> = Promise.resolve();
  // Two views of one notebook editor hear each other's replies, so each counts from its own start.
  private nextId = Math.floor(Math.random() * 2 ** 40);

  constructor(private readonly transmit: (text: string) => void) {
    this.listen("shell.full", () => location.reload());
    this.listen("shell.download", (value) => {
      const { filename, base64 } = value as { filename: string; base64: string };
      saveFile(filename, new Blob([fromBase64(base64)]));
    });
  }

  latest = (topic: string): unknown => this.topics.get(topic);

  listen = (name: string, listener: Listener): (() => void) => {
    const listeners = this.listeners.get(name) ?? new Set();
    this.listeners.set(name, listeners.add(listener));
    if (name === "shell.notice") this.unseen.splice(0).forEach((notice) => listener(notice));
    return () => listeners.delete(listener);
  };

  receive = (text: string): void => {
    for (const message of JSON.parse(text) as Incoming[]) {
      if ("reply" in message) {
        this.waiting.get(message.reply)?.(message.value);
        this.waiting.delete(message.reply);
      } else if ("topic" in message) {
        this.topics.set(message.topic, message.value);
        this.announce(message.topic, message.value);
      } else {
        this.announce(message.event, message.value);
      }
    }
  };

  /** Resolves, after the topics that the action changed, to its handler's value; to undefined if it was refused. */
  send = <Reply = null>(action: string, payload: object = {}): Promise<Reply | undefined> => {
    const id = this.nextId++;
    const text = JSON.stringify({ id, action, payload });
    if (text.length > MESSAGE_CHARACTERS) {
      this.notify("That is too much to send at once. Put it in a file and open the file.", "error");
      return Promise.resolve(undefined);
    }
    return new Promise((resolve) => {
      this.waiting.set(id, resolve as Listener);
      this.transmit(text);
    });
  };

  /** Sends a file in chunks to the handler `target`; resolves to whether it was accepted. */
  upload = (target: string, file: File, options: UploadOptions = {}): Promise<boolean> => {
    // The session takes one file at a time, and a reloaded page has several to send.
    const transfer = () => this.transfer(target, file, options);
    const accepted = this.uploading.then(transfer, transfer);
    this.newestUploads.set(target, file);
    this.uploading = accepted;
    return accepted;
  };

  private async transfer(target: string, file: File, { context, progress }: UploadOptions): Promise<boolean> {
    const ticket = await this.send<number>("upload.begin", { target, filename: file.name, size: file.size, context });
    if (ticket === undefined) return false;
    for (let start = 0; start < file.size; start += CHUNK_BYTES) {
      if (this.newestUploads.get(target) !== file) return false;
      const base64 = await toBase64(file.slice(start, start + CHUNK_BYTES)).catch(() => undefined);
      if (base64 === undefined) {
        this.notify(`“${file.name}” could not be read. Choose it again.`, "error");
        return false;
      }
      if ((await this.send("upload.chunk", { ticket, base64 })) === undefined) return false;
      progress?.(Math.min(1, (start + CHUNK_BYTES) / file.size));
    }
    return (await this.send("upload.end", { ticket })) !== undefined;
  }

  notify = (text: string, level: Level = "info"): void => this.announce("shell.notice", { text, level });

  private announce(name: string, value: unknown): void {
    if (name === "shell.notice" && !this.listeners.get(name)?.size) this.unseen.push(value);
    for (const listener of [...(this.listeners.get(name) ?? [])]) listener(value);
  }
}

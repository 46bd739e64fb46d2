// The inspector's controls. A field sends on Enter or on leaving it, and keeps what was typed if that is refused.
import { type KeyboardEvent, type ReactNode, useId, useRef, useState } from "react";
import { useNotify } from "../shell/bridge";
import { NotANumber } from "../shell/numbers";
import { useView } from "./view";

interface TextProps {
  label: string;
  value: string;
  /** Resolves to undefined if the text is refused, or throws NotANumber. */
  onCommit: (text: string) => Promise<unknown>;
  placeholder?: string;
  disabled?: boolean;
  rows?: boolean;
  id?: string;
}

export function TextInput({ label, value, onCommit, rows = false, ...rest }: TextProps) {
  const view = useView();
  const notify = useNotify();
  const [draft, setDraft] = useState<string | null>(null);
  const [refused, setRefused] = useState(false);
  const unsent = useRef<string | null>(null);

  async function commit(): Promise<void> {
    const text = unsent.current;
    unsent.current = null;
    if (text === null) return;
    let accepted = false;
    try {
      accepted = (await onCommit(text)) !== undefined;
    } catch (error) {
      if (!(error instanceof NotANumber)) throw error;
      notify(error.message, "error");
    }
    setRefused(!accepted);
    if (accepted) setDraft((now) => (now === text ? null : now));
  }

  function onKeyDown(event: KeyboardEvent): void {
    if (event.key === "Enter" && !(rows && event.shiftKey)) {
      event.preventDefault();
      void commit();
    } else if (event.key === "Escape") {
      unsent.current = null;
      setDraft(null);
      setRefused(false);
      view.focus();
    }
  }

  const text = draft ?? value;
  const shared = {
    ...rest,
    value: text,
    spellCheck: false,
    autoComplete: "off",
    "aria-label": label,
    "aria-invalid": refused,
    "data-saved": draft === null,
    onKeyDown,
    onBlur: commit,
    onChange: ({ target }: { target: { value: string } }) => setDraft((unsent.current = target.value)),
  };
  return rows ? <textarea rows={Math.min(text.split("\n").length, 5)} {...shared} /> : <input {...shared} />;
}

export function Field({ children, ...input }: TextProps & { children?: ReactNode }) {
  const id = useId();
  return (
    <div className="field">
      <label htmlFor={id}>{input.label}</label>
      <TextInput id={id} {...input} />
      {children}
    </div>
  );
}

export const Row = ({ label = "", children }: { label?: string; children: ReactNode }) => (
  <div className="field"><span>{label}</span>{children}</div>
);

export function Check({ label, checked, onChange, title }: { label: string; checked: boolean; onChange: (checked: boolean) => unknown; title?: string }) {
  // Shows the click at once, until the server has answered.
  const [asked, setAsked] = useState<boolean | null>(null);
  async function toggle(wanted: boolean): Promise<void> {
    setAsked(wanted);
    await onChange(wanted);
    setAsked(null);
  }
  return (
    <label className="check" title={title}>
      <input type="checkbox" checked={asked ?? checked} onChange={(event) => toggle(event.target.checked)} />
      {label}
    </label>
  );
}

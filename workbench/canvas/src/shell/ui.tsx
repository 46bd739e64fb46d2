// The controls that every feature shares.
import { ChevronDown, type LucideIcon, X } from "lucide-react";
import { type ButtonHTMLAttributes, type KeyboardEvent, type ReactNode, useEffect, useRef, useState } from "react";
import { useJob, useSend } from "./bridge";

interface ButtonProps extends ButtonHTMLAttributes<HTMLButtonElement> {
  icon?: LucideIcon;
  variant?: "plain" | "primary" | "quiet";
}

export function Button({ icon: Icon, variant = "plain", className = "", children, ...rest }: ButtonProps) {
  return (
    <button type="button" className={`button ${variant} ${className}`} {...rest}>
      {Icon && <Icon size="1.15em" aria-hidden />}
      {children}
    </button>
  );
}

export function IconButton({ label, className = "", ...rest }: ButtonProps & { icon: LucideIcon; label: string }) {
  return <Button variant="quiet" className={`icon ${className}`} aria-label={label} title={label} {...rest} />;
}

/** Asks for a file. Call it from a click. */
export function chooseFile(accept: string, chosen: (file: File) => void): void {
  const input = Object.assign(document.createElement("input"), { type: "file", accept });
  input.onchange = () => input.files?.[0] && chosen(input.files[0]);
  input.click();
}

/** A drop-down of MenuItems, which exist only while it is open: keep dialogs and their state outside it. */
export function Menu({ label, icon, children }: { label: string; icon?: LucideIcon; children: ReactNode }) {
  const [open, setOpen] = useState(false);
  const menu = useRef<HTMLDivElement>(null);
  useEffect(() => {
    if (!open) return;
    const closeOutside = (event: Event) => event.composedPath().includes(menu.current as EventTarget) || setOpen(false);
    document.addEventListener("pointerdown", closeOutside, true);
    return () => document.removeEventListener("pointerdown", closeOutside, true);
  }, [open]);

  const close = () => {
    setOpen(false);
    menu.current?.querySelector("button")?.focus();
  };
  const onKeyDown = (event: KeyboardEvent) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (event.key === "Tab") setOpen(false);
    if (!step && !(open && event.key === "Escape")) return;
    event.preventDefault();
    event.stopPropagation();
    if (!step) return close();
    setOpen(true);
    const items = [...(menu.current?.querySelectorAll<HTMLElement>("[role=menuitem]:enabled") ?? [])];
    const at = items.indexOf(event.target as HTMLElement);
    items.at(at < 0 ? Math.min(step, 0) : (at + step) % items.length)?.focus();
  };
  return (
    <div className="menu" ref={menu} onKeyDown={onKeyDown}>
      <Button variant="quiet" icon={icon} aria-haspopup="menu" aria-expanded={open} onClick={() => setOpen(!open)}>
        {label}
        <ChevronDown size="0.95em" className="muted" aria-hidden />
      </Button>
      {open && (
        <div role="menu" aria-label={label} onClick={close}>
          {children}
        </div>
      )}
    </div>
  );
}

interface MenuItemProps {
  onSelect: () => void;
  icon?: LucideIcon;
  /** A shortcut or a remark, at the right. */
  hint?: string;
  disabled?: boolean;
  children: ReactNode;
}

export function MenuItem({ onSelect, icon: Icon, hint, disabled, children }: MenuItemProps) {
  return (
    <button type="button" role="menuitem" disabled={disabled} onClick={onSelect}>
      {Icon && <Icon size="1.1em" className="muted" aria-hidden />}
      <span>{children}</span>
      {hint && <small aria-hidden>{hint}</small>}
    </button>
  );
}

export const MenuSeparator = () => <hr />;

interface DialogProps {
  title: string;
  onClose: () => void;
  actions?: ReactNode;
  children: ReactNode;
}

/** Modal for as long as it is mounted. Focus starts on its first field. */
export function Dialog({ title, onClose, actions, children }: DialogProps) {
  const dialog = useRef<HTMLDialogElement>(null);
  useEffect(() => {
    dialog.current?.showModal();
    dialog.current?.querySelector<HTMLElement>("input, textarea, select, .primary")?.focus();
  }, []);
  return (
    <dialog ref={dialog} aria-label={title} onClose={onClose} onKeyDown={(event) => event.stopPropagation()}>
      <header>
        <h2>{title}</h2>
        <IconButton icon={X} label="Close" onClick={onClose} />
      </header>
      <div className="dialog-body">{children}</div>
      {actions && <footer>{actions}</footer>}
    </dialog>
  );
}

interface ChoiceProps<T extends string> {
  label: string;
  value: T;
  options: readonly { value: T; label: string; title?: string }[];
  onChange: (value: T) => void;
}

function Choice<T extends string>({ label, value, options, onChange, tabs }: ChoiceProps<T> & { tabs: boolean }) {
  return (
    <div className={tabs ? "tabs" : "segmented"} role={tabs ? "tablist" : "radiogroup"} aria-label={label}>
      {options.map((option) => (
        <button
          type="button"
          key={option.value}
          role={tabs ? "tab" : "radio"}
          title={option.title}
          {...{ [tabs ? "aria-selected" : "aria-checked"]: option.value === value }}
          onClick={() => onChange(option.value)}
        >
          {option.label}
        </button>
      ))}
    </div>
  );
}

export const Segmented = <T extends string>(props: ChoiceProps<T>) => <Choice {...props} tabs={false} />;
export const Tabs = <T extends string>(props: ChoiceProps<T>) => <Choice {...props} tabs />;

/** The progress of a background job with its Cancel button; nothing while it is not running. */
export function JobProgress({ job: key }: { job: string }) {
  const job = useJob(key);
  const send = useSend();
  if (!job) return null;
  return (
    <div className="job" data-job={key}>
      <progress value={job.fraction ?? undefined} aria-label="Progress" />
      <span className="muted">{job.text}</span>
      <Button onClick={() => send("shell.cancel", { key })}>Cancel</Button>
    </div>
  );
}

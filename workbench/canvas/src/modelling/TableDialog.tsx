import { Upload } from "lucide-react";
import { useRef } from "react";
import { useJob, useSend, useTopic } from "../shell/bridge";
import { Button, chooseFile, Dialog, JobProgress, Segmented } from "../shell/ui";
import { ColumnChoices } from "./ColumnChoices";
import type { Choice, Family, Form, Preview, Verdict } from "./topics";

const TABLE_FILES = ".csv,.tsv,.txt,.xlsx,.xls,.ods,.parquet,.gz";
const FAMILIES: { value: Family; label: string; title: string }[] = [
  { value: "normal", label: "Normal", title: "A number with Gaussian noise" },
  { value: "student", label: "Robust", title: "A number with outliers: Student's t" },
  { value: "poisson", label: "Counts", title: "A whole number from 0 up: Poisson" },
  { value: "bernoulli", label: "Yes/no", title: "One of two labels: logistic regression" },
  { value: "categorical", label: "Labels", title: "One of three labels or more: multinomial regression" },
];

interface Props {
  preview: Preview | null;
  form: Form | undefined;
  sending: boolean;
  onForm: (form: Form) => void;
  onFile: (file: File) => void;
  onSheet: (sheet: string) => void;
  onForget: () => void;
  onClose: () => void;
}

export function TableDialog({ preview, form, sending, onForm, onFile, onSheet, onForget, onClose }: Props) {
  const send = useSend();
  const verdict = useTopic<Verdict>("modelling.verdict");
  const busy = Boolean(useJob("modelling")) || sending;
  // Only the reply to the latest change counts, and drawing waits for it.
  const latest = useRef<Promise<Form | undefined> | null>(null);
  const choose = () => chooseFile(TABLE_FILES, onFile);

  if (!preview || !form) {
    return (
      <Dialog title="Fit a table" onClose={onClose}>
        <div className="table-welcome">
          <p>Drop a table here. Choose what to explain and from what, and the workbench draws the graph.</p>
          <Button icon={Upload} variant="primary" disabled={busy} onClick={choose}>{sending ? "Uploading…" : "Choose a table…"}</Button>
          <p className="muted">CSV, TSV, Excel, ods or Parquet, with a row for each case.</p>
          <JobProgress job="modelling" />
        </div>
      </Dialog>
    );
  }

  function change(next: Form, action: "choose" | "write"): void {
    onForm(next);
    const { columns, formula, family } = next;
    const asked = send<Partial<Form>>(`modelling.${action}`, action === "choose" ? { columns, family } : { formula, family }).then((reply) => {
      const whole = { ...next, ...reply };
      if (latest.current === asked) {
        latest.current = null;
        onForm(whole);
      }
      return whole;
    });
    latest.current = asked;
  }

  const onChoice = (name: string, changes: Partial<Choice>) => {
    const others = Object.entries(form.columns).map(([other, choice]) =>
      changes.role === "outcome" && choice.role === "outcome" ? [other, { ...choice, role: "predictor", form: "plain" }] : [other, choice],
    );
    change({ ...form, columns: { ...Object.fromEntries(others), [name]: { ...form.columns[name], ...changes } } }, "choose");
  };
  const draw = async () => {
    const { formula, family } = (await latest.current) ?? form;
    await send("modelling.draw", { formula, family });
  };

  const actions = (
    <>
      <Button icon={Upload} disabled={busy} onClick={choose}>{sending ? "Uploading…" : "Another table…"}</Button>
      <Button variant="quiet" disabled={busy} title="Remove the file from this browser. The graph keeps the columns that it uses." onClick={onForget}>Forget it</Button>
      <div className="table-progress"><JobProgress job="modelling" /></div>
      <Button variant="primary" disabled={busy || !form.formula.trim()} onClick={draw}>Draw the graph</Button>
    </>
  );
  return (
    <Dialog title="Fit a table" onClose={onClose} actions={actions}>
      <div className="table-setup">
        <p className="table-about">
          <strong>{preview.name}</strong>
          <span className="muted">
            {preview.rows.toLocaleString("en")} rows, {(preview.columns.length + preview.more).toLocaleString("en")} columns
            {preview.more > 0 && `. The first ${preview.columns.length} are shown, and the formula can name any.`}
          </span>
          {preview.sheets.length > 1 && (
            <select aria-label="Sheet" value={preview.sheet ?? ""} onChange={(event) => onSheet(event.target.value)}>
              {preview.sheets.map((sheet) => <option key={sheet} value={sheet}>{sheet}</option>)}
            </select>
          )}
        </p>
        <ColumnChoices columns={preview.columns} form={form} onChoice={onChoice} />
        <div className="table-formula">
          <input
            aria-label="Formula"
            value={form.formula}
            maxLength={2000}
            spellCheck={false}
            placeholder="y ~ x + town + (1 + x | shop)"
            aria-invalid={Boolean(verdict?.error)}
            onChange={(event) => change({ ...form, formula: event.target.value }, "write")}
            onKeyDown={(event) => event.key === "Enter" && !busy && draw()}
          />
          <Segmented label="Outcome's distribution" value={form.family} options={FAMILIES} onChange={(family) => change({ ...form, family }, form.exact ? "choose" : "write")} />
        </div>
        <div className="table-notes">
          {verdict?.error && <p role="alert">{verdict.error}</p>}
          {form.exact === false && !verdict?.error && <p>The formula says more than the choices can. Changing a choice rewrites it.</p>}
          {[...(verdict?.notes ?? []), ...preview.notes].map((note) => <p key={note}>{note}</p>)}
        </div>
      </div>
    </Dialog>
  );
}

import { Upload } from "lucide-react";
import { useRef } from "react";
import { Tree } from "../plots/Tree";
import { useJob, useSend, useTopic } from "../shell/bridge";
import { Button, chooseFile, Dialog, JobProgress, Segmented } from "../shell/ui";
import { ColumnChoices } from "./ColumnChoices";
import type { Choice, Family, Form, Growth, Preview, Routing, Verdict } from "./topics";

const TABLE_FILES = ".csv,.tsv,.txt,.xlsx,.xls,.ods,.parquet,.gz";
const FAMILIES: { value: Family; label: string; title: string }[] = [
  { value: "normal", label: "Normal", title: "A number with Gaussian noise" },
  { value: "student", label: "Robust", title: "A number with outliers: Student's t" },
  { value: "poisson", label: "Counts", title: "A whole number from 0 up: Poisson" },
  { value: "bernoulli", label: "Yes/no", title: "One of two labels: logistic regression" },
  { value: "categorical", label: "Labels", title: "One of three labels or more: multinomial regression" },
];
const ROUTINGS: Record<Routing, string> = { none: "None", tree: "Tree", mixture: "Mixture", regimes: "Markov regimes" };
const MAX_LEAVES = 32;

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
  const growth = useTopic<Growth | null>("modelling.growth");
  const growing = Boolean(useJob("modelling")) && growth;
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
    const { columns, formula, family, routing, leaves, row_effect } = next;
    const asked = send<Partial<Form>>(`modelling.${action}`, action === "choose" ? { columns, family, routing, leaves, row_effect } : { formula, family, leaves }).then((reply) => {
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
    const columns: Form["columns"] = { ...Object.fromEntries(others), [name]: { ...form.columns[name], ...changes } };
    const routed = Object.values(columns).some(({ role }) => role === "routing");
    change({ ...form, columns, routing: routed ? "tree" : form.routing === "tree" ? "none" : form.routing }, "choose");
  };
  // A tree starts from all the predictors, and anything else gives its routing columns back to them.
  const onRouting = (routing: Routing) => {
    const [from, to] = routing === "tree" ? ["predictor", "routing"] : ["routing", "predictor"];
    const columns = Object.entries(form.columns).map(([name, choice]) => [name, choice.role === from ? { ...choice, role: to } : choice]);
    change({ ...form, routing, columns: Object.fromEntries(columns) }, "choose");
  };
  const draw = async () => {
    const { formula, family, leaves } = (await latest.current) ?? form;
    await send("modelling.draw", { formula, family, leaves });
  };

  const counted = form.family === "poisson" || Object.values(form.columns).some(({ role }) => role === "trials");
  // Only three lines show, so the baselines come after whatever may need a decision.
  const isBaseline = (note: string) => Number(note.includes("” is compared with “"));
  const notes = [...(verdict?.notes ?? []), ...preview.notes].sort((a, b) => isBaseline(a) - isBaseline(b));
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
        <div className="table-columns">
          <ColumnChoices columns={preview.columns} form={form} onChoice={onChoice} />
          {growing && <div className="table-growth" role="status"><p>{growing.text}</p>{growing.tree.length > 0 && <Tree branches={growing.tree} />}</div>}
        </div>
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
          {counted && (
            <label title="For counts that vary more than the model allows">
              <input type="checkbox" checked={Boolean(form.row_effect)} onChange={({ target }) => change({ ...form, row_effect: target.checked }, "choose")} /> Row effect
            </label>
          )}
          <label className="table-routing" title="Give each row to one of several models: by its columns, by chance, or by the row before">
            Routing
            <select aria-label="Routing" value={form.routing} onChange={({ target }) => onRouting(target.value as Routing)}>
              {Object.entries(ROUTINGS).map(([value, label]) => <option key={value} value={value}>{label}</option>)}
            </select>
          </label>
          {form.routing !== "none" && (
            <select aria-label="Leaves" value={form.leaves ?? ""} onChange={({ target }) => change({ ...form, leaves: Number(target.value) || null }, form.exact ? "choose" : "write")}>
              <option value="">Leaves as needed</option>
              {Array.from({ length: MAX_LEAVES - 1 }, (_, index) => <option key={index} value={index + 2}>{index + 2} leaves</option>)}
            </select>
          )}
        </div>
        <div className="table-notes">
          {verdict?.error && <p role="alert">{verdict.error}</p>}
          {form.exact === false && !verdict?.error && <p>The formula says more than the choices can. Changing a choice rewrites it.</p>}
          {notes.map((note) => <p key={note}>{note}</p>)}
        </div>
      </div>
    </Dialog>
  );
}

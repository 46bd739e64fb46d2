import type { Choice, Column, Form, Role, Shape } from "./topics";

const ROLES: Record<Role, string> = { outcome: "Outcome", predictor: "Predictor", routing: "Routing", expert: "Expert's prediction", group: "Group", time: "Time", offset: "Offset", error: "Standard error", trials: "Trials", unused: "Not used" };
const SHAPES: Record<Shape, string> = { plain: "As it is", log: "Log", standardised: "Standardised", curve: "Smooth curve", category: "Category" };
const FEWER_SHAPES: Partial<Record<Role, Shape[]>> = { outcome: ["plain", "log", "standardised"], offset: ["plain", "log"] };

interface Props {
  columns: Column[];
  form: Form;
  onChoice: (name: string, changes: Partial<Choice>) => void;
}

/** The table's first rows, under each column's kind and its part in the model. */
export function ColumnChoices({ columns, form, onChoice }: Props) {
  const hasNoise = form.family === "normal" || form.family === "student";
  const hasGroups = Object.values(form.columns).some(({ role }) => role === "group");

  function controls({ name, numeric, code }: Column) {
    const { role, form: shape, noise, slope, predicts, offset, missing } = form.columns[name];
    const shapes = FEWER_SHAPES[role] ?? (Object.keys(SHAPES) as Shape[]);
    const hasShape = numeric && (role === "predictor" || role === "routing" || role === "offset" || (role === "unused" && noise) || (role === "outcome" && hasNoise));
    const gap = missing ?? code;
    const tick = (label: string, title: string, checked: boolean, change: (checked: boolean) => Partial<Choice>) => (
      <label title={title}>
        <input type="checkbox" aria-label={`${label}: ${name}`} checked={checked} onChange={(event) => onChoice(name, change(event.target.checked))} />
        {label}
      </label>
    );
    return (
      <div className="column-controls">
        <select aria-label={`Role of ${name}`} value={role} onChange={(event) => onChoice(name, { role: event.target.value as Role, offset: null, form: event.target.value === "offset" && form.family === "poisson" ? "log" : "plain" })}>
          {Object.entries(ROLES).map(([value, label]) => <option key={value} value={value}>{label}</option>)}
        </select>
        <select aria-label={`Form of ${name}`} value={shape} disabled={!hasShape} onChange={(event) => onChoice(name, { form: event.target.value as Shape })}>
          {shapes.map((value) => <option key={value} value={value}>{SHAPES[value]}</option>)}
        </select>
        {role === "routing" && tick("Also a predictor", "Each leaf has a slope for this column", predicts, (predicts) => ({ predicts }))}
        {hasNoise && (form.routing === "none" || noise) && role !== "outcome" && role !== "error" && role !== "offset" && tick("Affects the noise", "The size of the noise depends on this column", noise, (noise) => ({ noise }))}
        {hasGroups && role === "predictor" && tick("Slope by group", "Each group has a slope of its own", slope, (slope) => ({ slope }))}
        {offset && tick("Also an offset", "It is also a term whose coefficient is 1", true, () => ({ offset: null }))}
        {gap !== null && shape !== "category" && (hasShape || role === "outcome") && tick(`${String(gap).replace("-", "−")} is missing`, "Read this number as an empty cell", missing !== null, (checked) => ({ missing: checked ? gap : null }))}
      </div>
    );
  }

  const row = (cell: (column: Column) => React.ReactNode, Cell: "th" | "td" = "td") =>
    columns.map((column) => <Cell key={column.name} data-role={form.columns[column.name].role}>{cell(column)}</Cell>);
  return (
    <div className="table-preview" tabIndex={0} role="region" aria-label="Columns">
      <table>
        <thead>
          <tr>{row(({ name, kind }) => <><span title={name}>{name}</span><small>{kind === "count" ? "whole number" : kind}</small></>, "th")}</tr>
          <tr>{row(controls)}</tr>
        </thead>
        <tbody>
          {columns[0].cells.map((_, index) => <tr key={index}>{row(({ cells }) => <span>{cells[index] || "\u00a0"}</span>)}</tr>)}
        </tbody>
      </table>
    </div>
  );
}

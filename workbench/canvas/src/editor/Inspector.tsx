// Names, values and plates of what is selected; with nothing selected, the graph's own settings.
import { useEffect, useRef } from "react";
import { useSend, useTopic } from "../shell/bridge";
import { Guard } from "../shell/Guard";
import { readNumber } from "../shell/numbers";
import { Button, Segmented } from "../shell/ui";
import { EdgeBelief } from "../watch/EdgeBelief";
import { useCommands } from "./commands";
import { Check, Field, Row, TextInput } from "./fields";
import { counted } from "./Overlays";
import { PathTree } from "./PathTree";
import { useEditor, useStore } from "./store";
import { TableGrid } from "./TableGrid";
import type { Details, Inspection } from "./types";
import { ValueFields } from "./ValueFields";

const ENDS = [
  { value: "clamp", label: "clamp" },
  { value: "observation", label: "observation" },
  { value: "unity", label: "unity" },
  { value: "readout", label: "read-out" },
];

const listed = (text: string) => text.split(",").map((name) => name.trim()).filter(Boolean);

function PlateSizes({ plates }: { plates: Inspection["plates"] }) {
  const send = useSend();
  if (!plates.length) return null;
  return (
    <Row label="Copies">
      {plates.map(({ name, size, fromData }) => (
        <label key={name} className="plate-size" title={fromData ? "The values on this plate set its size" : undefined}>
          <span>{name}</span>
          <TextInput label={`Size of ${name}`} value={String(size ?? "")} disabled={fromData} onCommit={(text) => send("editor.size_plate", { name, size: readNumber(text) })} />
        </label>
      ))}
    </Row>
  );
}

function PlatesField({ ids, declared, all }: { ids: string[]; declared: string[]; all: string[] }) {
  const send = useSend();
  const inherited = all.filter((plate) => !declared.includes(plate)).join(", ");
  return (
    <Field label="Plates" value={declared.join(", ")} placeholder={inherited ? "" : "none; for example: expert, obs"} onCommit={(text) => send("editor.set_plates", { ids, plates: listed(text) })}>
      {inherited && <span className="muted" title="These come from its neighbours">{declared.length ? "and" : "on"} {inherited}</span>}
    </Field>
  );
}

function VariableFields({ id, variable }: { id: string; variable: NonNullable<Details["variable"]> }) {
  const send = useSend();
  const { dim, inferredDim, diagonal } = variable;
  return (
    <Field
      label="Length"
      value={String(dim ?? "")}
      placeholder={inferredDim ? `${inferredDim}, from its neighbours` : "a scalar"}
      onCommit={(text) => send("editor.set_length", { id, dim: text.trim() ? readNumber(text) : null })}
    >
      {(inferredDim !== null || diagonal) && (
        <Check label="Diagonal" title="Treat the components as independent" checked={diagonal} onChange={(on) => send("editor.set_diagonal", { id, on })} />
      )}
    </Field>
  );
}

function WordFields({ word }: { word: NonNullable<Details["word"]> }) {
  const send = useSend();
  const { toggleWord } = useCommands();
  const rename = (changes: object) => send("editor.rename_word", { word: word.name, name: word.name, symbol: word.symbol, ...changes });
  return (
    <>
      <Field label="Word" value={word.name} onCommit={(name) => rename({ name })} />
      <Field label="Symbol" value={word.symbol} onCommit={(symbol) => rename({ symbol })} />
      <Row>
        <Button onClick={toggleWord.run}>{word.expanded ? "Collapse" : "Expand to edit"}</Button>
        <span className="muted">{counted(word.uses, "use")}</span>
        <Check label="Uniform plates" title="Put all its letters on the same plates, so that copies share nothing inside it" checked={word.uniform} onChange={(on) => send("editor.set_uniform", { word: word.name, on })} />
      </Row>
    </>
  );
}

function ItemFields({ item, plates }: { item: Details; plates: Inspection["plates"] }) {
  const send = useSend();
  const { id, kind, states } = item;
  // A table is known by the category that it gives.
  const named = item.table && states && !item.name ? states : { edge: id, name: item.name };
  const isEnd = ENDS.some((end) => end.value === kind);
  return (
    <>
      <header>
        {isEnd ? <Segmented label="Termination" value={kind} options={ENDS} onChange={(kind) => send("editor.set_end", { id, kind })} /> : <h2>{item.title}</h2>}
        {!isEnd && <span className="muted">{item.summary}</span>}
      </header>
      {item.within !== null && <p className="inspector-note">Part of the word “{item.within}”: a change here changes every use.</p>}
      <Field label="Name" value={named.name} placeholder={item.shownAs} onCommit={(name) => send("editor.rename", { id: named.edge, name })} />
      {states && (
        <div title="Their names with commas between them, or their number">
          <Field label="States" value={states.text} placeholder="no, yes" onCommit={(text) => send("editor.set_states", { id: states.edge, text })} />
        </div>
      )}
      {item.table && <TableGrid id={id} table={item.table} />}
      {item.paths && <PathTree paths={item.paths} />}
      {item.experts && (
        <Row>
          <Button title="γ goes to a choice, which picks one expert for each row" onClick={() => send("editor.choose_expert", { id })}>Swap for a choice</Button>
          <span className="muted">a mixture of experts</span>
        </Row>
      )}
      {item.along && (
        <div title="The plate of the time steps">
          <Field label="Along" value={item.along.own} placeholder={item.along.inferred || "a plate, such as time"} onCommit={(plate) => send("editor.set_along", { id, plate })} />
        </div>
      )}
      {item.values && <ValueFields item={item} values={item.values} />}
      {item.edge !== null && <Guard><EdgeBelief edge={item.edge} /></Guard>}
      {item.variable?.gaussian && <VariableFields id={id} variable={item.variable} />}
      {item.word && <WordFields word={item.word} />}
      {(kind !== "edge" || item.variable) && <PlatesField ids={[id]} declared={item.plates} all={item.allPlates} />}
      <PlateSizes plates={plates.filter(({ name }) => item.allPlates.includes(name))} />
      {item.structured !== null && (
        <Row>
          <Check label={`Structured: one joint belief over ${item.structured.ports.join(" and ")}`} checked={item.structured.on} onChange={(on) => send("editor.set_structured", { id, on })} />
        </Row>
      )}
    </>
  );
}

function SeveralFields({ nodes }: { nodes: string[] }) {
  const { makeWord } = useCommands();
  return (
    <>
      <header><h2>{counted(nodes.length, "node")}</h2></header>
      <PlatesField ids={nodes} declared={[]} all={[]} />
      <Row><Button icon={makeWord.icon} onClick={makeWord.run}>Make a word</Button></Row>
    </>
  );
}

function GraphFields({ title, plates }: Inspection) {
  const send = useSend();
  return (
    <>
      <header><h2>Graph</h2><span className="muted">Select a node or an edge to edit it.</span></header>
      <Field label="Title" value={title} onCommit={(title) => send("editor.set_title", { title })} />
      <PlateSizes plates={plates} />
    </>
  );
}

export function Inspector() {
  const store = useStore();
  const inspection = useTopic<Inspection>("editor.inspection");
  const wantsFocus = useEditor((state) => state.wantsFieldFocus && state.selection === null);
  const panel = useRef<HTMLDivElement>(null);
  useEffect(() => {
    if (!wantsFocus) return;
    store.set({ wantsFieldFocus: false });
    const field = panel.current?.querySelector<HTMLInputElement>("input");
    field?.focus();
    field?.select();
  }, [wantsFocus, store]);

  if (!inspection) return null;
  const { item, nodes, plates } = inspection;
  return (
    <div className="inspector" data-testid="inspector" data-id={item?.id} ref={panel} key={item?.id ?? nodes.join()}>
      {item ? <ItemFields item={item} plates={plates} /> : nodes.length ? <SeveralFields nodes={nodes} /> : <GraphFields {...inspection} />}
    </div>
  );
}

import { ChevronLeft, ChevronRight, Circle, CircleCheck, RotateCcw, X } from "lucide-react";
import { useEffect, useRef } from "react";
import { ValueSlider } from "../results/ValueSlider";
import { useSend, useShell } from "../shell/bridge";
import { MathText, Prose } from "../shell/Tex";
import { Button, IconButton, Segmented } from "../shell/ui";
import { usePageKeys } from "../shell/usePageKeys";
import { markDone, setClickOption, useClickOption } from "./browserState";
import { type Control, type Step, useControl, useGallery, usePlots, useStep } from "./topics";

function ControlView({ step, control }: { step: Step; control: Control }) {
  const use = useControl(step);
  const clickOption = useClickOption();
  const { label } = control;
  if (control.kind === "arrow") return <p className="muted">Drag the dot to move the line. Drag the tip to turn and stretch the arrow.</p>;
  if (control.kind === "knob") {
    const { value, low, high, log } = control;
    if (value === null) return <p className="muted">{label}: not in this graph</p>;
    return <ValueSlider {...{ label, value, low, high, log }} onChange={(to, released) => use(control, to, released)} />;
  }
  const clicks = control.kind === "click";
  return (
    <div className="lesson-choice">
      <b>{label}</b>
      <Segmented
        label={label}
        value={clicks ? control.options[clickOption] : (control.value ?? "")}
        options={control.options.map((option) => ({ value: option, label: option }))}
        onChange={(option) => (clicks ? setClickOption(control.options.indexOf(option)) : void use(control, option))}
      />
    </div>
  );
}

function TryThis({ step, text }: { step: Step; text: string }) {
  const plots = usePlots();
  const verdict = plots?.place === step.place ? plots.verdict : null;
  const done = verdict?.done ?? false;
  useEffect(() => void (done && verdict?.settled && markDone(step.slug)), [done, verdict?.settled, step.slug]);
  const Icon = done ? CircleCheck : Circle;
  return (
    <div className="lesson-task" data-testid="task" data-done={verdict?.done}>
      <Icon size="1.3em" aria-hidden />
      <p><strong>Try this.</strong> <MathText>{text}</MathText></p>
      <p role="status">{verdict && <MathText>{`**${done ? "Done." : "Not yet."}** ${verdict.text}`}</MathText>}</p>
    </div>
  );
}

function Panel({ step }: { step: Step }) {
  const send = useSend();
  const gallery = useGallery();
  const number = gallery.findIndex((card) => card.slug === step.slug) + 1;
  const last = step.index === step.titles.length - 1;
  const following = gallery.at(number);
  const go = (index: number) => void send("lessons.go", { step: index });
  const next = () => (last ? following && void send("lessons.open", { slug: following.slug }) : go(step.index + 1));
  const back = () => step.index > 0 && go(step.index - 1);
  const { embedded, tab } = useShell();
  const panel = useRef<HTMLElement>(null);
  // A presenter's remote control sends Page Down and Page Up, and should work while a field has the focus.
  usePageKeys(panel, (event) => {
    const inDialog = event.composedPath().some((target) => target instanceof HTMLDialogElement);
    if (embedded || tab !== "graph" || inDialog || event.ctrlKey || event.metaKey) return undefined;
    return { PageDown: next, PageUp: back }[event.key];
  });
  return (
    <section ref={panel} className="lesson" aria-label="Lesson" data-place={step.place} data-player={step.player}>
      <header>
        <h2><span className="muted">{number}.{step.index + 1}</span> {step.titles[step.index]}</h2>
        <nav aria-label="Steps">
          {step.titles.map((title, index) => (
            <button type="button" key={title} title={title} aria-label={`Step ${index + 1}: ${title}`} aria-current={index === step.index && "step"} onClick={() => go(index)} />
          ))}
        </nav>
        <IconButton icon={ChevronLeft} label="Previous step" disabled={step.index === 0} onClick={back} />
        <Button variant={last ? "plain" : "primary"} disabled={last && !following} onClick={next}>
          {last ? "Next lesson" : "Next step"}<ChevronRight size="1.1em" aria-hidden />
        </Button>
        <IconButton icon={RotateCcw} label="Restart the lesson" onClick={() => send("lessons.open", { slug: step.slug })} />
        <IconButton icon={X} label="Close the lesson and keep the graph" onClick={() => send("lessons.close")} />
      </header>
      <div className="lesson-text" key={step.place}>
        <Prose>{step.text}</Prose>
        {step.task && <TryThis step={step} text={step.task} />}
      </div>
      <div className="lesson-controls">
        {step.controls.map((control) => <ControlView key={step.place + control.label} step={step} control={control} />)}
        {step.unarranged && <Button onClick={() => send("lessons.arrange")}>Set the graph up for this step</Button>}
      </div>
    </section>
  );
}

export function LessonPanel() {
  const step = useStep();
  return step ? <Panel step={step} /> : null;
}

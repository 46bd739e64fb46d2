import { CircleCheck, GraduationCap } from "lucide-react";
import { type MouseEvent, useState } from "react";
import { useSend } from "../shell/bridge";
import { Tex } from "../shell/Tex";
import { Button, Dialog } from "../shell/ui";
import { lessonsDone, useAddress } from "./browserState";
import { SamplingCheck } from "./SamplingCheck";
import { useGallery, useStep } from "./topics";
import "./lessons.css";

function Gallery({ current, onClose }: { current?: string; onClose: () => void }) {
  const send = useSend();
  const done = lessonsDone();
  const open = (event: MouseEvent, slug: string) => {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    void send("lessons.open", { slug });
    onClose();
  };
  return (
    <Dialog title="Lessons" onClose={onClose}>
      <ol className="lesson-gallery">
        {useGallery().map(({ slug, title, summary, formula, minutes }, index) => (
          <li key={slug}>
            <a href={`?lesson=${slug}`} aria-current={slug === current} onClick={(event) => open(event, slug)}>
              <span className="lesson-emblem" aria-hidden><Tex>{`\\displaystyle ${formula}`}</Tex></span>
              <h3>{index + 1}. {title}</h3>
              <small className="muted">
                {done.includes(slug) && <CircleCheck size="1.2em" role="img" aria-label="Done" />} {minutes} min
              </small>
              <p className="muted">{summary}</p>
            </a>
          </li>
        ))}
      </ol>
    </Dialog>
  );
}

export function LessonMenu() {
  const [browsing, setBrowsing] = useState(false);
  const step = useStep();
  useAddress(step);
  return (
    <>
      <Button variant="quiet" icon={GraduationCap} aria-haspopup="dialog" onClick={() => setBrowsing(true)}>Lessons</Button>
      {browsing && <Gallery current={step?.slug} onClose={() => setBrowsing(false)} />}
      <SamplingCheck />
    </>
  );
}

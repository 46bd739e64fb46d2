import { CircleCheck, GraduationCap } from "lucide-react";
import { type MouseEvent, useState } from "react";
import { useSend } from "../shell/bridge";
import { Tex } from "../shell/Tex";
import { Button, Dialog } from "../shell/ui";
import { lessonsDone, useAddress } from "./browserState";
import { SamplingCheck } from "./SamplingCheck";
import { type Card, useGallery, useStep } from "./topics";
import "./lessons.css";

function groups(cards: Card[]): Card[][] {
  const starts = cards.flatMap((card, index) => (card.heading || index === 0 ? [index] : []));
  return starts.map((start, index) => cards.slice(start, starts[index + 1]));
}

function Gallery({ current, onClose }: { current?: string; onClose: () => void }) {
  const send = useSend();
  const cards = useGallery();
  const done = lessonsDone();
  const open = (event: MouseEvent, slug: string) => {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    void send("lessons.open", { slug });
    onClose();
  };
  return (
    <Dialog title="Lessons" onClose={onClose}>
      {groups(cards).map((group) => (
        <section key={group[0].slug} className="lesson-gallery" aria-label={group[0].heading}>
          <h3>{group[0].heading}</h3>
          <ol>
            {group.map((card) => (
              <li key={card.slug}>
                <a href={`?lesson=${card.slug}`} aria-current={card.slug === current} onClick={(event) => open(event, card.slug)}>
                  <span className="lesson-emblem" aria-hidden><Tex>{`\\displaystyle ${card.formula}`}</Tex></span>
                  <h4>{cards.indexOf(card) + 1}. {card.title}</h4>
                  <p className="muted">
                    {card.summary} <small>{card.minutes} min</small>
                  </p>
                  {done.includes(card.slug) && <CircleCheck size="1.3em" role="img" aria-label="Done" />}
                </a>
              </li>
            ))}
          </ol>
        </section>
      ))}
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

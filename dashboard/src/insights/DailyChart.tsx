import { useEffect, useRef } from "react";
import uPlot from "uplot";
import "uplot/dist/uPlot.min.css";
import { count } from "../lib/format";

const HEIGHT = 260;
const DAY_SECONDS = 86_400;
const WHOLE_STEPS = Array.from({ length: 13 }, (_, power) =>
  [1, 2, 5].map((step) => step * 10 ** power),
).flat();

interface Series {
  label: string;
  counts: number[];
}

const day = (seconds: number) =>
  new Date(seconds * 1000).toLocaleDateString("en", { month: "short", day: "numeric", timeZone: "UTC" });

function draw(element: HTMLElement, dates: string[], series: Series[]): uPlot {
  // A canvas cannot read the theme's variables, so the element resolves them.
  const colour = (name: string) => () => {
    element.style.borderColor = `var(--${name})`;
    return getComputedStyle(element).borderTopColor;
  };
  const axis = { stroke: colour("muted"), font: "12px Inter, sans-serif", ticks: { show: false } };
  const days = dates.map((date) => Date.parse(date) / 1000);
  // While the pointer is elsewhere, the legend gives the last day.
  const last = dates.length - 1;
  const options: uPlot.Options = {
    width: element.clientWidth,
    height: HEIGHT,
    padding: [12, 24, 0, 0],
    cursor: { y: false, drag: { x: false } },
    scales: { x: { time: false }, y: { range: (_chart, _min, max) => [0, Math.max(4, max * 1.1)] } },
    axes: [
      {
        ...axis,
        grid: { show: false },
        space: 64,
        incrs: [1, 2, 7, 14, 30].map((days) => days * DAY_SECONDS),
        values: (_chart, ticks) => ticks.map(day),
      },
      {
        ...axis,
        grid: { stroke: colour("line"), width: 1 },
        incrs: WHOLE_STEPS,
        values: (_chart, ticks) => ticks.map((tick) => tick.toLocaleString("en", { notation: "compact" })),
      },
    ],
    series: [
      { label: "Day", value: (_chart, seconds) => day(seconds ?? days[last]) },
      ...series.map(({ label, counts }, index): uPlot.Series => ({
        label,
        value: (_chart, served) => count(served ?? counts[last]),
        width: 2,
        stroke: colour(`series-${index}`),
        points: { show: false },
      })),
    ],
  };
  return new uPlot(options, [days, ...series.map(({ counts }) => counts)], element);
}

export function DailyChart({ dates, series }: { dates: string[]; series: Series[] }) {
  const holder = useRef<HTMLDivElement>(null);

  useEffect(() => {
    const element = holder.current!;
    const chart = draw(element, dates, series);
    const redraw = () => chart.setSize({ width: element.clientWidth, height: HEIGHT });
    const [size, theme] = [new ResizeObserver(redraw), new MutationObserver(redraw)];
    const system = matchMedia("(prefers-color-scheme: dark)");
    size.observe(element);
    theme.observe(document.documentElement, { attributeFilter: ["data-theme"] });
    system.addEventListener("change", redraw);
    return () => {
      size.disconnect();
      theme.disconnect();
      system.removeEventListener("change", redraw);
      chart.destroy();
    };
  }, [dates, series]);

  return (
    <div
      ref={holder}
      className="chart"
      role="img"
      aria-label="Evaluations on each day, by the value served"
    />
  );
}

/** A report's only script. It is pasted into the page after uPlot, so it may import nothing but types. */
import type Plot from 'uplot';
import type { Line } from './chart.ts';

declare const uPlot: typeof Plot;

const MOST_IN_TOOLTIP = 12;
/** A curve with no more points than this shows each as a dot. */
const MOST_DOTS = 20;
const FONT = '11px system-ui, sans-serif';

const runBoxes = [...document.querySelectorAll<HTMLInputElement>('input[name=run]')];
const everyRunBox = document.querySelector<HTMLInputElement>('input[name=every-run]');
const tooltip = document.body.appendChild(element('div', 'tooltip'));
tooltip.hidden = true;

function element(tag: string, className: string, ...children: (Node | string)[]): HTMLElement {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

function themeColour(name: string): string {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
}

/** In the notation that suits a number of `size`. */
function shortNumber(value: number | null, size: number = Math.abs(value ?? 0)): string {
  if (value === null) return '';
  if (value === 0) return '0';
  if (size < 1e-3 || size >= 1e9) return Number(value.toPrecision(4)).toExponential();
  const [unit, suffix] = size >= 1e6 ? [1e6, 'M'] : size >= 1e4 ? [1e3, 'k'] : [1, ''];
  return `${Number((value / unit).toPrecision(5))}${suffix}`;
}

function isShown({ place }: Line): boolean {
  return runBoxes[place]?.checked ?? true;
}

/** Lines have points at different steps, so each gives its nearest. */
function tooltipRow({ label, colour, steps, values }: Line, step: number): HTMLElement {
  const distance = (at: number): number => Math.abs(steps[at] - step);
  const nearest = steps.reduce((best, _, at) => (distance(at) < distance(best) ? at : best), 0);
  return element(
    'div',
    '',
    element('span', `key colour-${colour}`, label),
    element('b', '', shortNumber(values[nearest]) || 'not finite'),
    element('span', 'note', `step ${steps[nearest].toLocaleString('en')}`),
  );
}

function showTooltip(plot: Plot, lines: readonly Line[]): void {
  const { left = -1, top = 0 } = plot.cursor;
  tooltip.hidden = left < 0;
  if (tooltip.hidden) return;
  const step = plot.posToVal(left, 'x');
  tooltip.replaceChildren(...lines.slice(0, MOST_IN_TOOLTIP).map((line) => tooltipRow(line, step)));
  if (lines.length > MOST_IN_TOOLTIP) tooltip.append(`and ${lines.length - MOST_IN_TOOLTIP} more`);
  const area = plot.over.getBoundingClientRect();
  const [x, y] = [area.left + left, area.top + top];
  const fitsRight = x + tooltip.offsetWidth + 32 < innerWidth;
  tooltip.style.left = `${fitsRight ? x + 14 : Math.max(0, x - 14 - tooltip.offsetWidth)}px`;
  tooltip.style.top = `${Math.min(y + 14, innerHeight - tooltip.offsetHeight - 8)}px`;
}

/** uPlot loses its ticks on the numbers of a run that diverges, so it is given only modest ones. */
interface Scale {
  heightOf(value: number): number | null;
  labels(heights: number[]): string[];
}

const LOGARITHMIC: Scale = {
  heightOf: (value) => (value > 0 ? Math.log10(value) : null),
  labels: (heights) => heights.map((height) => shortNumber(Number((10 ** height).toPrecision(3)))),
};

function labelsAlike(values: number[]): string[] {
  return values.map((value) => shortNumber(value, Math.max(...values.map(Math.abs))));
}

function linearScale(lines: readonly Line[]): Scale {
  const largest = Math.max(
    ...lines.map(({ values }) => Math.max(...values.map((value) => Math.abs(value ?? 0)))),
  );
  const unit = 10 ** Math.floor(Math.log10(largest)) || 1;
  return {
    heightOf: (value) => value / unit,
    labels: (heights) => labelsAlike(heights.map((height) => height * unit)),
  };
}

function axis(labels: Scale['labels'], more: Plot.Axis): Plot.Axis {
  return {
    font: FONT,
    stroke: themeColour('muted'),
    grid: { stroke: themeColour('grid'), width: 1 },
    ticks: { show: false },
    values: (_, ticks) => labels(ticks),
    ...more,
  };
}

function series(line: Line): Plot.Series {
  const colour = themeColour(`colour-${line.colour}`);
  return {
    stroke: colour,
    width: 1.5,
    // Colours come round again in a long list of runs.
    dash: line.place === line.colour ? [] : [6, 4],
    points: { show: line.steps.length <= MOST_DOTS, size: 5, fill: colour },
  };
}

function plotIn(holder: HTMLElement, lines: readonly Line[], scale: Scale): Plot {
  const wholeSteps = Array.from({ length: 10 }, (_, power) =>
    [1, 2, 5].map((digit) => digit * 10 ** power),
  ).flat();
  const options: Plot.Options = {
    width: holder.clientWidth,
    height: holder.clientHeight,
    padding: [8, 16, 0, 0],
    legend: { show: false },
    cursor: { y: false, points: { show: false } },
    scales: { x: { time: false } },
    axes: [
      axis(labelsAlike, { size: 26, space: 60, incrs: wholeSteps }),
      axis(scale.labels, { size: 58, space: 32 }),
    ],
    series: [{}, ...lines.map(series)],
    hooks: { setCursor: [(plot): void => showTooltip(plot, lines)] },
  };
  const tables = lines.map(
    ({ steps, values }): Plot.AlignedData => [
      steps,
      values.map((value) => (value === null ? null : scale.heightOf(value))),
    ],
  );
  return new uPlot(options, uPlot.join(tables), holder);
}

/** Returns what draws the chart anew. */
function setUp(figure: Element): () => void {
  const holder = figure.querySelector('.plot') as HTMLElement;
  const logBox = figure.querySelector('input');
  const lines: Line[] = JSON.parse(figure.querySelector('script')?.textContent ?? '');
  let plot: Plot | undefined;
  function draw(): void {
    plot?.destroy();
    const shown = lines.filter(isShown);
    plot =
      shown.length > 0
        ? plotIn(holder, shown, logBox?.checked ? LOGARITHMIC : linearScale(shown))
        : undefined;
  }
  logBox?.addEventListener('change', draw);
  new ResizeObserver(() => plot?.setSize({ width: holder.clientWidth, height: holder.clientHeight })).observe(
    holder,
  );
  return draw;
}

const charts = [...document.querySelectorAll('.chart')].map(setUp);

function drawAll(): void {
  if (everyRunBox) everyRunBox.checked = runBoxes.every(({ checked }) => checked);
  for (const draw of charts) draw();
}

for (const box of runBoxes) box.addEventListener('change', drawAll);
everyRunBox?.addEventListener('change', () => {
  for (const box of runBoxes) box.checked = everyRunBox.checked;
  drawAll();
});
matchMedia('(prefers-color-scheme: dark)').addEventListener('change', drawAll);
drawAll();

/** Decides which charts a report has. browser/draw.ts draws them. */
import { printable } from '../../common/printable.ts';
import type { Curve, Line } from './browser/chart.ts';
import { type Html, html, inlineJson, section } from './html.ts';
import type { RunRecord } from './run-record.ts';

/** style.css has this many. A comparison starts with as many runs shown. */
export const COLOURS = 10;

const LAST_CHARTS = new Map([
  ['train/lr', 'Learning rate'],
  ['train/grad_norm', 'Gradient norm'],
  ['train/loss_scale', 'Loss scale'],
  ['train/skipped', 'Skipped steps'],
  ['train/sparsity', 'Sparsity'],
  ['train/discriminator_lr', "Discriminator's learning rate"],
  ['train/discriminator_grad_norm', "Discriminator's gradient norm"],
  ['train/discriminator_loss_scale', "Discriminator's loss scale"],
  ['train/discriminator_skipped', "Discriminator's skipped steps"],
  ['perf/rows_per_second', 'Rows a second'],
  ['perf/step_ms', 'Milliseconds a step'],
]);
const LOSSES = new Map([
  ['train/loss', 'Training loss'],
  ['validation/loss', 'Validation loss'],
]);

function titleOf(key: string): string {
  return (
    LOSSES.get(key) ??
    LAST_CHARTS.get(key) ??
    key.replace(/^validation\//, 'Validation ').replace(/^train\//, 'Training ')
  );
}

/** The losses, the other metrics, and then how training went. Test scores are single points, shown elsewhere. */
function chartedKeys(runs: readonly RunRecord[]): string[] {
  const found = new Set(runs.flatMap(({ curves }) => [...curves.keys()]));
  const metrics = [...found].filter((key) => !/^(perf|test)\//.test(key) && !LAST_CHARTS.has(key));
  return [...new Set([...LOSSES.keys(), ...metrics, ...LAST_CHARTS.keys()])].filter((key) => found.has(key));
}

function line(label: string, place: number, { steps, values }: Curve): Line {
  const short = values.map((value) => value && Number(value.toPrecision(6)));
  return { label: printable(label), place, colour: place % COLOURS, steps, values: short };
}

function chartsOfOne(run: RunRecord): [string, Line[]][] {
  const keys = chartedKeys([run]);
  function lineFor(key: string): Line {
    const [group] = key.split('/');
    return line(LOSSES.has(key) ? group : key, Number(group === 'validation'), run.curves.get(key) as Curve);
  }
  const losses = keys.filter((key) => LOSSES.has(key)).map(lineFor);
  const others = keys
    .filter((key) => !LOSSES.has(key))
    .map((key): [string, Line[]] => [titleOf(key), [lineFor(key)]]);
  return losses.length > 0 ? [['Loss', losses], ...others] : others;
}

function chartsOfMany(runs: readonly RunRecord[]): [string, Line[]][] {
  return chartedKeys(runs).map((key) => [
    titleOf(key),
    runs.flatMap(({ name, curves }, place) => {
      const curve = curves.get(key);
      return curve ? [line(name, place, curve)] : [];
    }),
  ]);
}

function figure(title: string, lines: Line[], withLegend: boolean): Html {
  const suitsLogScale = lines.every(({ values }) => values.every((value) => value === null || value >= 0));
  const legend = lines.map(({ label, colour }) => html`<span class="key colour-${colour}">${label}</span>`);
  return html`<figure class="card chart">
    <figcaption><h3>${title}</h3>${withLegend && legend}
      ${suitsLogScale && html`<label><input type="checkbox"> log</label>`}</figcaption>
    <div class="plot" role="img" aria-label="${title} by step"></div>
    <script type="application/json">${inlineJson(lines)}</script>
  </figure>`;
}

export function chartSection(runs: readonly RunRecord[]): Html | false {
  const isOne = runs.length === 1;
  const charts = isOne ? chartsOfOne(runs[0]) : chartsOfMany(runs);
  const figures = charts.map(([title, lines]) => figure(title, lines, isOne && lines.length > 1));
  return (
    figures.length > 0 &&
    section(
      'Curves',
      html`<p class="note">By step. Drag to zoom, and double-click to zoom out.</p>
        <div class="charts">${figures}</div>`,
    )
  );
}

import { formatMeasure } from '../../common/figures.ts';
import { higherIsBetter, isBuiltInMetric, isRowCount } from '../../recipe/metrics.ts';
import { COLOURS, chartSection } from './chart-section.ts';
import { type Content, type Html, html, section } from './html.ts';
import { errorAnalysis, overview, recipeText, sampleGrids, statusBadge, stepsDone } from './one-run.ts';
import type { RunRecord } from './run-record.ts';

/** The runs after these are in the tables and charts only, which keeps a large sweep's page small. */
const RUNS_IN_DETAIL = COLOURS;

interface Column {
  split: string;
  metric: string;
  /** One a run. */
  values: (number | undefined)[];
  best: number;
}

function runName({ name }: RunRecord, place: number): Html {
  return html`<span class="key colour-${place % COLOURS}">${name}</span>`;
}

function columnsOf(runs: readonly RunRecord[], split: string): Column[] {
  const scores = runs.map(
    ({ splits }) => new Map(Object.entries(splits.find(({ name }) => name === split)?.metrics ?? {})),
  );
  const metrics = new Set(scores.flatMap((ofRun) => [...ofRun.keys()]));
  return [...metrics]
    .filter((metric) => !isRowCount(metric))
    .map((metric) => {
      const values = scores.map((ofRun) => ofRun.get(metric));
      const finite = values.filter((value): value is number => Number.isFinite(value));
      return {
        split,
        metric,
        values,
        // Only a plugin knows which way its metric points, and a report runs no code.
        best: isBuiltInMetric(metric.replace(/.*\//, ''))
          ? (higherIsBetter(metric) ? Math.max : Math.min)(...finite)
          : Number.NaN,
      };
    });
}

function scoreTable(runs: readonly RunRecord[]): Html {
  const groups = ['validation', 'test']
    .map((split) => columnsOf(runs, split))
    .filter(({ length }) => length > 0);
  const columns = groups.flat();
  function score({ values, best }: Column, place: number): Html {
    const value = values[place];
    return html`<td class="number${value === best && ' best'}">${value !== undefined && formatMeasure(value)}</td>`;
  }
  const rows = runs.map(
    (run, place) => html`<tr>
      <th scope="row"><label><input type="checkbox" name="run" value="${place}"${place < COLOURS && html` checked`}>${runName(run, place)}</label></th>
      <td>${statusBadge(run)}</td><td class="number">${stepsDone(run)}</td>
      ${columns.map((column) => score(column, place))}</tr>`,
  );
  return html`<div class="card"><div class="scroll tall"><table class="list runs">
    <thead>
      <tr><td colspan="3"></td>${groups.map((group) => html`<th class="group" colspan="${group.length}">${group[0].split}</th>`)}</tr>
      <tr><th><label><input type="checkbox" name="every-run">Run</label></th><th>Status</th><th class="number">Steps</th>
        ${columns.map(({ metric }) => html`<th class="number">${metric}</th>`)}</tr>
    </thead>
    <tbody>${rows}</tbody></table></div></div>`;
}

function differences(runs: readonly RunRecord[]): Html {
  const keys = [...new Set(runs.flatMap(({ settings }) => [...settings.keys()]))].filter((key) =>
    runs.some(({ settings }) => settings.get(key) !== runs[0].settings.get(key)),
  );
  if (keys.length === 0) return html`<p class="note">The recipes and their data are the same.</p>`;
  const byRun = [
    ['', ...keys.map((key) => html`<code>${key}</code>`)],
    ...runs.map((run, place) => [runName(run, place), ...keys.map((key) => run.settings.get(key) ?? '–')]),
  ];
  // The longer side goes down the page.
  const [head, ...body] =
    runs.length > keys.length ? byRun : byRun[0].map((_, at) => byRun.map((row) => row[at]));
  const rows = body.map(
    ([first, ...cells]) =>
      html`<tr><th scope="row">${first}</th>${cells.map((cell) => html`<td>${cell}</td>`)}</tr>`,
  );
  return html`<div class="card"><div class="scroll tall"><table class="list differences">
    <thead><tr>${head.map((cell) => html`<th>${cell}</th>`)}</tr></thead><tbody>${rows}</tbody></table></div></div>`;
}

function details(run: RunRecord, place: number): Html {
  return html`<details class="run"><summary>${runName(run, place)}</summary>
    ${overview(run)}${run.samples.length > 0 && sampleGrids(run)}${errorAnalysis(run)}<details><summary>Recipe</summary>${recipeText(run)}</details></details>`;
}

export function comparisonPage(title: string, runs: readonly RunRecord[]): Content {
  return [
    html`<header><h1>${title}</h1></header>
      <p class="note">Ticked runs are drawn. The best of each column is marked; an unfinished run shows its newest evaluation.</p>`,
    scoreTable(runs),
    section('Recipe differences', differences(runs)),
    chartSection(runs),
    section('Each run', [
      runs.length > RUNS_IN_DETAIL &&
        html`<p class="note">The first ${RUNS_IN_DETAIL}. Each of the others has a report in its own folder.</p>`,
      runs.slice(0, RUNS_IN_DETAIL).map(details),
    ]),
  ];
}

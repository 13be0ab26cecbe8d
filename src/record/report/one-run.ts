import { formatCount, formatMeasure } from '../../common/figures.ts';
import { isRowCount } from '../../recipe/metrics.ts';
import { chartSection } from './chart-section.ts';
import { confusionCards } from './confusion.ts';
import { type Content, definitions, type Html, html, section } from './html.ts';
import { mistakeCards } from './mistake-cards.ts';
import type { RunRecord, SplitRecord } from './run-record.ts';

const SPLIT_TITLES = { validation: 'Validation', test: 'Test' };

export function statusBadge({ status }: RunRecord): Html {
  return html`<span class="badge ${status}">${status}</span>`;
}

export function stepsDone({ step, totalSteps }: RunRecord): string {
  return step < totalSteps ? `${formatCount(step)} of ${formatCount(totalSteps)}` : formatCount(step);
}

export function overview(run: RunRecord): Html {
  return html`${definitions([['Steps', stepsDone(run)], ...run.facts], 'facts')}
    ${run.error !== undefined && html`<pre class="error">${run.error}</pre>`}`;
}

function scores({ name, metrics, step }: SplitRecord): Html {
  const tiles = Object.entries(metrics).map(
    ([metric, value]) => [metric, isRowCount(metric) ? formatCount(value) : formatMeasure(value)] as const,
  );
  return html`<div class="card scores">
    <h3>${SPLIT_TITLES[name]}${step !== undefined && html`<span class="note"> at step ${formatCount(step)}</span>`}</h3>
    ${definitions(tiles, 'tiles')}</div>`;
}

/** Each split's confusions and mistakes. Only the first is unfolded. */
export function errorAnalysis({ splits }: RunRecord): Html[] {
  return splits
    .filter(({ confusion, mistakes }) => confusion || mistakes)
    .map(
      ({ name, confusion, mistakes }, place) => html`<details class="split"${place === 0 && html` open`}>
        <summary>${SPLIT_TITLES[name]} split</summary>
        ${confusion && confusionCards(confusion)}${mistakes && mistakeCards(mistakes)}</details>`,
    );
}

export function sampleGrids({ samples }: RunRecord): Html {
  const figures = samples.map(
    ({ step, png }) => html`<figure class="card">
      <figcaption><h3>${step === undefined ? 'The published weights' : `Step ${formatCount(step)}`}</h3></figcaption>
      <img alt="A grid of generated images" src="data:image/png;base64,${png}"></figure>`,
  );
  return html`<div class="samples">${figures}</div>`;
}

export function recipeText({ recipe }: RunRecord): Html {
  // One block to a top-level key, so that a column never breaks inside a section.
  const blocks = recipe.split(/^(?=\S)/m).map((block) => html`<pre>${block}</pre>`);
  return html`<div class="card recipe">${blocks}</div>`;
}

export function runPage(run: RunRecord): Content {
  const analysis = errorAnalysis(run);
  return [
    html`<header><h1>${run.name}</h1>${statusBadge(run)}</header>`,
    overview(run),
    run.splits.map(scores),
    run.samples.length > 0 && section('Samples', sampleGrids(run)),
    chartSection([run]),
    analysis.length > 0 && section('Where it goes wrong', analysis),
    section('Recipe', recipeText(run)),
  ];
}

import { formatCount } from '../../common/figures.ts';
import type { ConfusionMatrix } from '../../tasks/task.ts';
import { type Html, html } from './html.ts';

const MOST_CLASSES = 20;
const MOST_PAIRS = 10;
/** style.css has this many, above none. */
const SHADES = 8;

interface Cell {
  label: number;
  prediction: number;
  count: number;
  /** Of the rows with this label. */
  share: number;
}

function cellsOf({ counts }: ConfusionMatrix): Cell[][] {
  return counts.map((row, label) => {
    const total = row.reduce((sum, count) => sum + count, 0);
    return row.map((count, prediction) => ({ label, prediction, count, share: count && count / total }));
  });
}

/** Takes the classes of the commonest confusions until there are enough, so that both sides of each are there. */
function classesToShow(count: number, confusions: readonly Cell[]): number[] {
  const confused = confusions.flatMap(({ label, prediction }) => [label, prediction]);
  const ranked = new Set([...confused, ...Array(count).keys()]);
  return [...ranked].slice(0, MOST_CLASSES).sort((a, b) => a - b);
}

function percent(share: number): string {
  return `${(100 * share).toFixed(1)}%`;
}

function matrix(classes: readonly string[], cells: Cell[][], shown: readonly number[]): Html {
  const heading = (at: number, scope: string): Html =>
    html`<th scope="${scope}" title="${classes[at]}"><span>${classes[at]}</span></th>`;
  function box({ label, prediction, count, share }: Cell): Html {
    if (count === 0) return html`<td></td>`;
    // The root keeps rare confusions visible beside the diagonal.
    const shade = Math.ceil(SHADES * Math.sqrt(share));
    return html`<td class="${label === prediction ? 'right' : 'wrong'} shade-${shade}" title="${percent(share)} of this label">${formatCount(count)}</td>`;
  }
  const isCrowded = shown.some((at) => classes[at].length > 4);
  return html`<table class="matrix${isCrowded && ' crowded'}">
    <thead><tr><td>predicted →<br>label ↓</td>${shown.map((at) => heading(at, 'col'))}</tr></thead>
    <tbody>${shown.map((label) => html`<tr>${heading(label, 'row')}${shown.map((at) => box(cells[label][at]))}</tr>`)}</tbody>
  </table>`;
}

function commonest(classes: readonly string[], confusions: readonly Cell[]): Html {
  const rows = confusions.map(
    ({ label, prediction, count, share }) => html`<tr>
      <td>${classes[label]}</td><td>${classes[prediction]}</td>
      <td class="number">${formatCount(count)}</td><td class="number">${percent(share)}</td></tr>`,
  );
  return html`<div class="card"><h3>Commonest confusions</h3><div class="scroll"><table class="list">
    <thead><tr><th>Label</th><th>Predicted</th><th class="number">Rows</th><th class="number">Of the label</th></tr></thead>
    <tbody>${rows}</tbody></table></div></div>`;
}

export function confusionCards(confusion: ConfusionMatrix): Html {
  const { classes } = confusion;
  const cells = cellsOf(confusion);
  const confusions = cells
    .flat()
    .filter(({ label, prediction, count }) => label !== prediction && count > 0)
    .sort((a, b) => b.count - a.count);
  const shown = classesToShow(classes.length, confusions);
  return html`<div class="confusion">
    <div class="card"><h3>Confusion matrix</h3>
      ${shown.length < classes.length && html`<p class="note">The ${shown.length} most confused of ${classes.length} classes.</p>`}
      <div class="scroll">${matrix(classes, cells, shown)}</div></div>
    ${confusions.length > 0 && commonest(classes, confusions.slice(0, MOST_PAIRS))}
  </div>`;
}

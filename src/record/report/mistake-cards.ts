import { isObject } from '../../common/is-object.ts';
import type { Mistake } from '../mistakes-file.ts';
import { definitions, type Html, html } from './html.ts';

/** A value longer than this is read as a passage, not as a cell. */
const LONGEST_CELL = 40;

function shown(value: unknown): string {
  if (typeof value === 'number') return String(Number(value.toPrecision(5)));
  if (Array.isArray(value)) return value.map(shown).join(', ');
  if (!isObject(value)) return String(value);
  return Object.entries(value)
    .map(([name, part]) => `${name} ${shown(part)}`)
    .join(', ');
}

/** Its folder is in the tooltip: the end of a path is what tells rows apart. */
function shortOrigin(origin: string): string {
  return origin.split('/').slice(-2).join('/');
}

function card({ row, origin, outcome, fields, image }: Mistake): Html {
  const said = Object.entries(outcome).map(([name, value]) => [name, shown(value)] as const);
  return html`<li class="card">
    ${image !== undefined && html`<img alt="The model's input" src="data:image/png;base64,${image}">`}
    <div>${definitions(said, 'outcome')}${fields.length > 0 && definitions(fields, 'fields')}
      <p class="note" title="${origin}">${origin === undefined ? `row ${row} of the split` : shortOrigin(origin)}</p></div>
  </li>`;
}

export function mistakeCards(mistakes: readonly Mistake[]): Html {
  const hasPassages = mistakes.some(({ fields }) => fields.some(([, value]) => value.length > LONGEST_CELL));
  return html`<h3 class="subtitle">Worst mistakes</h3>
    ${
      mistakes.length === 0
        ? html`<p class="note">There were none.</p>`
        : html`<ol class="mistakes${hasPassages && ' passages'}">${mistakes.map(card)}</ol>`
    }`;
}

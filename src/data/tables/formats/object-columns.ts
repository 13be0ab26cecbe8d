/** Objects as the rows of a table, whose keys are its columns. */
import { InputError } from '../../../common/errors.ts';
import { foldName } from '../header.ts';
import { type Cell, cellOf } from '../table.ts';
import type { JsonObject } from './json-document.ts';

const MAX_KEYS = 10_000;

/** Every key of any row. Spellings such as `Age` and `age` are one column, unless some row has both. */
export class ObjectColumns {
  readonly #keys = new Set<string>();
  readonly #spellings = new Map<string, string[]>();
  /** Those of `#spellings` that have several, and that no row has shown to differ. */
  readonly #alike = new Set<string[]>();

  add(row: JsonObject, place: () => string): void {
    for (const key of Object.keys(row)) {
      if (this.#keys.has(key)) continue;
      if (this.#keys.size === MAX_KEYS)
        throw new InputError(`${place()}: over the limit of ${MAX_KEYS} keys. Give every row the same keys.`);
      this.#keys.add(key);
      const spellings = this.#spellings.get(foldName(key)) ?? [];
      this.#spellings.set(foldName(key), spellings);
      if (spellings.push(key) === 2) this.#alike.add(spellings);
    }
    for (const spellings of this.#alike)
      if (spellings.filter((key) => Object.hasOwn(row, key)).length > 1) this.#alike.delete(spellings);
  }

  /** For each column, its keys. The first is its name. */
  get keys(): string[][] {
    return [...this.#spellings.values()].flatMap((keys) =>
      this.#alike.has(keys) ? [keys] : keys.map((key) => [key]),
    );
  }
}

export function cellsUnder(keys: string[], rows: JsonObject[]): Cell[] {
  return rows.map((row) => {
    const key = keys.find((candidate) => Object.hasOwn(row, candidate));
    return key === undefined ? '' : cellOf(row[key]);
  });
}

/** What the pieces of one file share: the names of its columns. */
import { InputError } from '../../common/errors.ts';
import { didYouMean, quote, quoteList } from '../wording.ts';

/** Names match whatever their letter case and spacing. */
export function foldName(name: string): string {
  return name.trim().replace(/\s+/g, ' ').normalize().toLowerCase();
}

/** The names for a row of `width` cells in a file with no header, which may leave out the `optional` columns. */
export function statedNames(columns: string[], optional: string[], width: number): string[] {
  const required = columns.filter((name) => !optional.includes(name));
  return width === required.length ? required : columns;
}

export class Header {
  readonly file: string;
  readonly place: string;
  readonly names: string[];
  /** Present for CSV and TSV. */
  readonly delimiter: string | undefined;
  readonly #columnsByName = new Map<string, number[]>();

  constructor(file: string, place: string, names: string[], delimiter?: string) {
    this.file = file;
    this.place = place;
    this.names = names;
    this.delimiter = delimiter;
    names.forEach((name, column) => {
      const folded = foldName(name);
      this.#columnsByName.set(folded, [...(this.#columnsByName.get(folded) ?? []), column]);
    });
  }

  has(name: string): boolean {
    return this.#columnsByName.has(foldName(name));
  }

  columnOf(name: string): number {
    const alike = this.#columnsByName.get(foldName(name)) ?? [];
    const found = alike.length > 1 ? alike.filter((column) => this.names[column] === name) : alike;
    if (found.length === 1) return found[0];
    if (alike.length > 1) {
      throw new InputError(
        `${this.place}: ${alike.length} columns are named ${quote(name)}. Rename or remove one.`,
      );
    }
    const layoutMend =
      this.names.length === 1
        ? ' If the file has several, set data.delimiter.'
        : ' If the file has no header, name its columns in data.columns.';
    const mend = didYouMean(name, this.names) || (this.delimiter === undefined ? '' : layoutMend);
    throw new InputError(
      `${this.place}: no column is named ${quote(name)}. The columns are ${quoteList(this.names)}.${mend}`,
    );
  }
}

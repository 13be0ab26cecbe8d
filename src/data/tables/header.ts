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

/** A field inside a column of objects. */
interface Field {
  name: string;
  column: number;
  keys: string[];
}

export class Header {
  readonly file: string;
  readonly place: string;
  readonly names: string[];
  /** Present for CSV and TSV. */
  readonly delimiter: string | undefined;
  readonly #columnsByName = new Map<string, number[]>();
  /** Those that have been asked for. They are numbered after the columns. */
  readonly #fields: Field[] = [];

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
    return this.#columnsByName.has(foldName(name)) || this.#outerName(name) !== undefined;
  }

  fieldAt(column: number): Field | undefined {
    return column < this.names.length ? undefined : this.#fields[column - this.names.length];
  }

  /** Where no column has the whole name, `user.age` is the field `age` of the objects in the column `user`. */
  columnOf(name: string): number {
    const outer = this.#outerName(name);
    if (outer !== undefined) {
      if (!this.#fields.some((field) => field.name === name))
        this.#fields.push({
          name,
          column: this.columnOf(outer),
          keys: name.slice(outer.length + 1).split('.'),
        });
      return this.names.length + this.#fields.findIndex((field) => field.name === name);
    }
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

  /** The longest start of a dotted name that is a column's, unless that is all of it. Delimited text has no objects. */
  #outerName(name: string): string | undefined {
    if (this.delimiter !== undefined) return undefined;
    const starts = name.split('.').map((_, at, keys) => keys.slice(0, at + 1).join('.'));
    const outer = starts.findLast((start) => this.#columnsByName.has(foldName(start)));
    return outer === name ? undefined : outer;
  }
}

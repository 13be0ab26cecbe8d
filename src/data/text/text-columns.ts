/** A table's columns as texts to tokenise. */
import { InputError } from '../../common/errors.ts';
import { Occurrences } from '../tables/occurrences.ts';
import type { Table } from '../tables/table.ts';
import { countOf, quote, type Warn } from '../wording.ts';

/** Reads one column from the pieces of a split, each text after its row's prompt if there is one. */
export class TextReader {
  readonly #name: string;
  readonly #prompt: string | undefined;
  readonly #empty = new Occurrences();
  #rows = 0;

  constructor(name: string, prompt?: string) {
    this.#name = name;
    this.#prompt = prompt;
  }

  read(table: Table): string[] {
    const column = table.columnOf(this.#name);
    const texts = table.texts(column);
    this.#rows += texts.length;
    for (const [row, text] of texts.entries())
      if (text === '') this.#empty.add(() => table.placeOf(row, column));
    if (this.#prompt === undefined) return texts;
    const prompts = table.texts(table.columnOf(this.#prompt));
    // A space stands in for the one that CSV and TSV cells lose.
    return texts.map((text, row) => [prompts[row], text].filter(Boolean).join(table.keepsSpaces ? '' : ' '));
  }

  /** After the last piece. */
  report(warn: Warn): void {
    const { first, count } = this.#empty;
    if (count === 0) return;
    const subject = `${first}: ${quote(this.#name)} is empty`;
    if (count === this.#rows)
      throw new InputError(`${subject} in every row. Fill it in, or name another column.`);
    warn(`${subject} here, and in ${countOf(count, 'row')} in all.`);
  }
}

/** For tables in memory. */
export function promptedTexts(
  tables: Table[],
  prompt: string | undefined,
  name: string,
  warn: Warn,
): string[] {
  const reader = new TextReader(name, prompt);
  const texts = tables.flatMap((table) => reader.read(table));
  reader.report(warn);
  return texts;
}

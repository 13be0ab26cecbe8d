/** A table's columns as texts to tokenise. */
import { InputError } from '../../common/errors.ts';
import type { Table } from '../tables/table.ts';
import { placeIn } from '../tables/table-columns.ts';
import { countOf, quote, type Warn } from '../wording.ts';

export function textsIn(tables: Table[], name: string, warn: Warn): string[] {
  const texts = tables.flatMap((table) => table.texts(table.columnOf(name)));
  const empty = texts.filter((text) => text === '').length;
  if (empty === texts.length) {
    throw new InputError(
      `${placeIn(tables, 0, name)}: ${quote(name)} is empty in every row. Fill it in, or name another column.`,
    );
  }
  if (empty > 0) {
    warn(
      `${placeIn(tables, texts.indexOf(''), name)}: ${quote(name)} is empty here, and in ${countOf(empty, 'row')} in all.`,
    );
  }
  return texts;
}

/** Each row's prompt followed by its `name`. A space stands in for the one that CSV and TSV cells lose. */
export function promptedTexts(
  tables: Table[],
  prompt: string | undefined,
  name: string,
  warn: Warn,
): string[] {
  if (prompt === undefined) return textsIn(tables, name, warn);
  return tables.flatMap((table) => {
    const prompts = table.texts(table.columnOf(prompt));
    return textsIn([table], name, warn).map((text, row) =>
      [prompts[row], text].filter(Boolean).join(table.keepsSpaces ? '' : ' '),
    );
  });
}

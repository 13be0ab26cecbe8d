/** Texts to predict for: a table's columns, or one text a line. */
import { InputError } from '../../common/errors.ts';
import { tableFormatOf } from '../../recipe/table-format.ts';
import { readText } from '../decode.ts';
import type { TargetEncoding, TextEncoding } from '../preprocessing.ts';
import type { InputRows } from '../rows.ts';
import { placeIn } from '../tables/table-columns.ts';
import { allPieces, streamTables } from '../tables/table-stream.ts';
import type { Warn } from '../wording.ts';
import { encodeSequences, type Sequence, sequenceRows } from './sequences.ts';
import { promptedTexts } from './text-columns.ts';
import { checkedTokenizer, joinTokens, openingTokens, UnknownTokens } from './tokenizer.ts';

interface Texts {
  columns: string[][];
  placeOf(row: number): string;
}

type TextTable = NonNullable<TextEncoding['table']>;

async function readColumns(
  file: string,
  { layout, columns, prompt }: TextTable,
  labels: string[],
  warn: Warn,
): Promise<Texts> {
  const unread = layout.columns?.filter((name) => !columns.includes(name));
  const tables = await allPieces(streamTables([file], layout, warn, labels.length > 0 ? labels : unread));
  const before = prompt !== undefined && tables[0].has(prompt) ? prompt : undefined;
  return {
    columns: columns.map((name) => promptedTexts(tables, before, name, warn)),
    placeOf: (row) => placeIn(tables, row, columns[0]),
  };
}

/** For a file whose name does not tell: whether it starts as the training tables did. */
function looksLikeTable(line: string, { layout, columns }: TextTable, labels: string[]): boolean {
  if (columns.length > 1) return true;
  if (layout.format === 'jsonl') return line.startsWith('{');
  return labels.length > 0 && line.includes(layout.delimiter ?? '\t');
}

async function readTexts(file: string, input: TextEncoding, labels: string[], warn: Warn): Promise<Texts> {
  const table = input.table ?? { layout: { encoding: input.encoding }, columns: ['text'] };
  if (tableFormatOf(file) || table.layout.reader) return readColumns(file, table, labels, warn);
  const lines = (await readText(file, input.encoding, warn)).split('\n');
  const filled = [...lines.keys()].filter((at) => lines[at].trim() !== '');
  if (filled.length === 0) throw new InputError(`${file}: the file is empty. Write one text a line.`);
  if (looksLikeTable(lines[filled[0]], table, labels)) return readColumns(file, table, labels, warn);
  return { columns: [filled.map((at) => lines[at])], placeOf: (row) => `${file}:${filled[row] + 1}:1` };
}

/** What comes next depends most on a prompt's end, so that is the part kept. */
export function promptEncoder(
  input: TextEncoding,
): (text: string, place: () => string, warn: Warn) => Sequence {
  const opening = openingTokens(input);
  const tokenize = checkedTokenizer(input);
  return (text, place, warn) => {
    const tokens = tokenize(text);
    const excess = Math.max(0, opening.length + tokens.length - input.maxLength);
    if (excess > 0)
      warn(
        `${place()}: the model reads ${input.maxLength} tokens, so this and any other longer prompt loses its start.`,
      );
    const ids = joinTokens([opening, tokens.slice(excess)]);
    if (ids.length > 0) return { ids };
    throw new InputError(`${place()}: this prompt has no tokens. Fill it in, or remove the row.`);
  };
}

function encodePrompts({ columns, placeOf }: Texts, input: TextEncoding, warn: Warn): Sequence[] {
  const encode = promptEncoder(input);
  let hasWarned = false;
  const warnOnce: Warn = (message) => {
    if (!hasWarned) warn(message);
    hasWarned = true;
  };
  return columns[0].map((text, row) => encode(text, () => placeOf(row), warnOnce));
}

export async function readTextInput(
  file: string,
  input: TextEncoding,
  target: TargetEncoding,
  warn: Warn,
): Promise<InputRows> {
  const texts = await readTexts(file, input, 'columns' in target ? target.columns : [], warn);
  if (target.kind !== 'next-token')
    return sequenceRows(encodeSequences(texts.columns, input, texts.placeOf, warn));
  const prompts = encodePrompts(texts, input, warn);
  const unknown = new UnknownTokens(input);
  for (const { ids } of prompts) unknown.count(ids);
  unknown.warn(file, warn);
  return sequenceRows(prompts);
}

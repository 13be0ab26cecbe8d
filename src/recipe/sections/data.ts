import {
  choice,
  count,
  either,
  flag,
  fraction,
  integer,
  key,
  list,
  mapping,
  optional,
  path,
  pluggable,
  required,
  scalar,
  text,
} from '../spec.ts';
import { imageKeys } from './images.ts';
import { inputs } from './inputs.ts';
import { tokenizer } from './tokenizer.ts';

const column = text('a column name');
const columns = list(column, { unique: true, wrapsItem: true });

export { type BuiltInTokenizer, isBuiltInTokenizer } from './tokenizer.ts';

export const dataSource = either(
  list(path, { wrapsItem: true }),
  mapping({
    inputs: {
      ...required(
        path,
        'The idx, .npy or .npz file of images or other inputs, or a glob. FILE.npz:NAME names an array.',
      ),
      alias: 'images',
    },
    labels: optional(
      path,
      'The labels, one for each input, written like inputs. Tasks that read none need none.',
    ),
  }),
);

export const data = mapping({
  format: optional(
    choice('csv', 'tsv', 'json', 'jsonl', 'parquet', 'npy', 'idx', 'images', 'text'),
    'How the files are read. Default: detected from the file.',
  ),
  reader: optional(pluggable('reader'), "A plugin's reader, which turns each file into the rows of a table."),
  train: required(dataSource, 'The training split: a path, a glob or a list; for arrays, {images, labels}.'),
  validation: optional(
    either(fraction, dataSource),
    'The split evaluated during training: like train, or a fraction held out of it.',
  ),
  stratify: key(flag, false, 'Hold out the same fraction of each class.'),
  test: optional(dataSource, 'The split evaluated after training, written like train.'),
  columns: optional(columns, 'Names for the columns of a table that has no header.'),
  inputs: optional(
    inputs,
    'Several inputs from one table, each of features, text or an image, for model type encoders.',
  ),
  features: optional(columns, 'The columns the model reads. Default: every column but the label.'),
  categorical: optional(columns, 'Columns to treat as categories although they look numeric.'),
  label: optional(
    either(column, list(column, { unique: true })),
    'The column to predict; for regression also a list. For preference, a column of verdicts for each head.',
  ),
  missing_label: key(
    choice('refuse', 'skip'),
    'refuse',
    'What to do about a row of a table that has no label.',
  ),
  text: optional(
    list(column, { max: 2, unique: true, wrapsItem: true }),
    'The column of text that the model reads, or a pair of them.',
  ),
  prompt: optional(
    column,
    'The column of text that comes before the completion, or before chosen and rejected.',
  ),
  completion: optional(column, 'The column that a language model learns to write after the prompt.'),
  chosen: optional(column, "The column of each pair's preferred text. Default: chosen."),
  rejected: optional(column, "The column of each pair's other text. Default: rejected."),
  delimiter: optional(
    scalar<string>(
      { type: 'string', pattern: '^[^"\\r\\n]$' },
      'one character, such as ";" or "\\t" in double quotes',
    ),
    'What separates the fields of a table. Default: detected from the file.',
  ),
  decimal: optional(choice('.', ','), 'The decimal mark in a table. Default: detected from the file.'),
  date_order: optional(
    choice('day-first', 'month-first'),
    'How to read a date such as 01/02/2024. Default: detected from the training files.',
  ),
  encoding: optional(
    text('the name of an encoding'),
    'The text encoding, such as windows-1252. Default: detected from the file.',
  ),
  normalize: key(
    flag,
    true,
    "Scale numeric columns by the training split's mean and deviation. Pixels are always scaled to 0..1.",
  ),
  shuffle: key(flag, true, 'Visit the rows in a new order each epoch; false keeps file order.'),
  drop_last: key(flag, false, "Leave out an epoch's last batch when it is not full."),
  prefetch_workers: optional(
    integer(0),
    'Threads of each worker that make the next batches, where those are read from disk or augmented; 0 for none. Default: 1 to 4, by the cores.',
  ),
  tokenizer: key(
    tokenizer,
    'bytes',
    "How text is cut into tokens. A pretrained model's default is its folder's tokenizer.json.",
  ),
  max_vocabulary: optional(
    integer(2),
    'The most tokens that the words or characters tokenizer keeps. Default: all.',
  ),
  max_length: key(count, 128, 'Tokens in one sequence of text.'),
  pack: optional(
    flag,
    "Join a language model's rows and cut them into full sequences. Default: true for text, false for completions.",
  ),
  group_by_length: key(flag, false, 'Put texts of like length in the same batch, which saves padding.'),
  ...imageKeys,
});

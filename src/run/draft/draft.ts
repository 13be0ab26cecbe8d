/** A first recipe for some data, before it is text. */
import type { Warn } from '../../data/wording.ts';

export type DraftedTask = 'classification' | 'regression';

/** What the user has said of the data. */
export interface Hints {
  /** A column or, for arrays, a file. */
  label?: string;
  task?: DraftedTask;
  /** Names for the columns of a table with no header. */
  columns?: string[];
  text?: string[];
  /** A pretrained model's folder. */
  model?: string;
}

export interface Request extends Hints {
  /** A file, a folder or a glob. */
  data: string;
  /** A path, as the recipe must write it. */
  pathOf(path: string): string;
  warn: Warn;
}

/** Left out if the value is undefined. */
export type Entry = [keyPath: string, value: unknown, comment?: string];

export interface Draft {
  /** One line on what was found. */
  summary: string;
  entries: Entry[];
}

/** What a recipe can do with one of a table's columns. */
import { InputError } from '../../common/errors.ts';
import { isImageName } from '../../data/images/image-folder.ts';
import { ColumnSurvey } from '../../data/tables/column-survey.ts';
import { numbersIn } from '../../data/tables/feature-encoder.ts';
import type { Table } from '../../data/tables/table.ts';
import type { Warn } from '../../data/wording.ts';

/** Any but the first three is the reason for leaving the column out. */
export type Use =
  'feature' | 'text' | 'image' | 'an id' | 'names' | 'empty' | 'constant' | 'nested' | 'unreadable';

const MOST_SAMPLED = 5000;
/** On average. Fewer are a name or a title. */
const WORDS_OF_PROSE = 5;
/** Past this many categories, each must have several rows on average, or it is only memorised. */
const FEW_CATEGORIES = 20;
const ROWS_FOR_A_CATEGORY = 3;

/** Scripts without spaces have about two characters a word. */
const UNSPACED_WORD = /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}]{1,2}/u;
const WORD = new RegExp(`${UNSPACED_WORD.source}|[\\p{L}\\p{N}][^\\s\\p{sc=Han}]*`, 'gu');

export function isUnspaced(text: string): boolean {
  return UNSPACED_WORD.test(text);
}

export function wordsIn(text: string): number {
  return text.match(WORD)?.length ?? 0;
}

export class ColumnUse {
  readonly name: string;
  /** The first cells that are not empty. */
  readonly sample: string[] = [];
  private readonly survey: ColumnSurvey;
  private hasGaps = false;
  /** What training would say of it. */
  private fault: InputError | undefined;

  constructor(name: string) {
    this.name = name;
    this.survey = new ColumnSurvey(name);
  }

  add(table: Table): void {
    const { name, survey, sample } = this;
    survey.add(table);
    for (const cell of table.values(table.columnOf(name))) {
      if (cell === '') this.hasGaps = true;
      else if (sample.length < MOST_SAMPLED && typeof cell !== 'object') sample.push(String(cell));
    }
    if (survey.kind === 'numeric') this.attempt(() => numbersIn(table, name));
  }

  decide(warn: Warn): Use {
    const { survey } = this;
    if (survey.kind === 'date') this.attempt(() => survey.dates.order());
    const use = this.useByKind();
    if (use !== 'feature' || !this.fault) return use;
    warn(`${this.fault.message}\n  The recipe leaves this column out of data.features.`);
    return 'unreadable';
  }

  private useByKind(): Use {
    const { survey, sample } = this;
    const { kind } = survey;
    if (kind === 'empty' || kind === 'nested') return kind;
    if (kind === 'row-id' || survey.numbersTheRows) return 'an id';
    const distinct = new Set(sample).size;
    if (distinct === 1 && sample.length < MOST_SAMPLED && !this.hasGaps) return 'constant';
    if (kind !== 'categorical' && kind !== 'free-text') return 'feature';
    if (sample.every(isImageName)) return 'image';
    const isVaried = distinct > FEW_CATEGORIES && distinct > sample.length / ROWS_FOR_A_CATEGORY;
    if (kind === 'categorical' && !isVaried) return 'feature';
    const words = sample.reduce((sum, cell) => sum + wordsIn(cell), 0) / sample.length;
    return words >= WORDS_OF_PROSE ? 'text' : 'names';
  }

  private attempt(read: () => unknown): void {
    try {
      if (!this.fault) read();
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      this.fault = error;
    }
  }
}

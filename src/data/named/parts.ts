/** One named input's way from a table into the store, and out again. */
import { InputError } from '../../common/errors.ts';
import { aboutInput } from '../../recipe/sections/inputs.ts';
import { listedImages } from '../images/image-table.ts';
import type { TableEncoding, TextEncoding } from '../preprocessing.ts';
import type { Stored } from '../store/store.ts';
import type { StoreWriter } from '../store/writer.ts';
import type { RowWriter } from '../tables/stored-tables.ts';
import type { Table } from '../tables/table.ts';
import { featureWriter } from '../tables/table-data.ts';
import { SequenceWriter, sequenceSources } from '../text/stored-sequences.ts';
import type { Warn } from '../wording.ts';
import type { PartSource } from './named-batches.ts';

/** Where an input is in a table. */
export interface Part {
  name: string;
  /** As prediction reads them. */
  columns: string[];
  /** What stands for them in this table: one list or, where a pair's sides differ, two. */
  sides: string[][];
}

/** The table as each side sees it. */
export function sideViews(table: Table, { columns, sides }: Part): Table[] {
  return sides.map((side) => table.aliased(columns, side));
}

/** The readers of one input word their advice for `data`'s own keys. This moves it to those of the input. */
export function advising<Result>({ name }: Pick<Part, 'name'>, body: () => Result): Result {
  const fail = (error: unknown): never => {
    throw error instanceof InputError ? new InputError(aboutInput(name, error.message)) : error;
  };
  try {
    const result = body();
    return result instanceof Promise ? (result.catch(fail) as Result) : result;
  } catch (error) {
    return fail(error);
  }
}

export function warningAbout({ name }: Pick<Part, 'name'>, warn: Warn): Warn {
  return (message) => warn(aboutInput(name, message));
}

function storedNames(split: string, { name, sides }: Part): string[] {
  return sides.map((_, side) => `${split}.inputs.${name}.${side}`);
}

export function partWriter(
  store: StoreWriter,
  split: string,
  part: Part,
  encoding: TableEncoding | TextEncoding,
): RowWriter {
  const writers = advising(part, () =>
    storedNames(split, part).map(
      (name, side): RowWriter =>
        encoding.kind === 'table'
          ? featureWriter(store, name, encoding.features)
          : new SequenceWriter(store, name, encoding, part.sides[side]),
    ),
  );
  return {
    add(table): void {
      // A text's writer has its side's own columns, which its messages name.
      const views = encoding.kind === 'table' ? sideViews(table, part) : writers.map(() => table);
      for (const [side, writer] of writers.entries()) advising(part, () => writer.add(views[side]));
    },
    report(warn): void {
      for (const writer of writers) advising(part, () => writer.report(warningAbout(part, warn)));
    },
  };
}

export function allWriters(writers: RowWriter[]): RowWriter {
  return {
    add(table): void {
      for (const writer of writers) writer.add(table);
    },
    report(warn): void {
      for (const writer of writers) writer.report(warn);
    },
  };
}

export function storedPart(
  stored: Stored<unknown>,
  split: string,
  part: Part,
  encoding: TableEncoding | TextEncoding,
): PartSource {
  const names = storedNames(split, part);
  if (encoding.kind === 'text')
    return { kind: 'text', sides: names.map((name) => sequenceSources(stored, name)) };
  const sides = names.map((name) => stored.column<'float32'>(name).source);
  return { kind: 'table', features: encoding.features, sides };
}

/** The files of an image input. One that many rows name, as the image of several captions is, is decoded once. */
export class ImageListing {
  readonly #numbers = new Map<string, number>();
  readonly #columns: string[];
  readonly #sides: number[][];

  constructor({ sides }: Part) {
    this.#columns = sides.flat();
    this.#sides = sides.map(() => []);
  }

  get files(): string[] {
    return [...this.#numbers.keys()];
  }

  /** Each row's number among the files. */
  get sides(): Uint32Array[] {
    return this.#sides.map((numbers) => Uint32Array.from(numbers));
  }

  add(table: Table): void {
    for (const [side, column] of this.#columns.entries()) {
      for (const file of listedImages([table], column)) {
        if (!this.#numbers.has(file)) this.#numbers.set(file, this.#numbers.size);
        this.#sides[side].push(this.#numbers.get(file) as number);
      }
    }
  }
}

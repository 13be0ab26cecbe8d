/** Tables whose columns are a model's features. */
import { InputError } from '../../common/errors.ts';
import type { Recipe } from '../../recipe/recipe.ts';
import type { FeatureColumn, Preprocessing, TableEncoding } from '../preprocessing.ts';
import type { InputRows } from '../rows.ts';
import type { PreparedData } from '../splits.ts';
import { convertOnce } from '../store/store.ts';
import type { StoreWriter } from '../store/writer.ts';
import type { Warn } from '../wording.ts';
import { FeatureEncoder } from './feature-encoder.ts';
import { FeatureSurvey } from './feature-fit.ts';
import { loadStoredTables, type RowWriter, type SplitInputs, type TableReading } from './stored-tables.ts';
import { fitColumns } from './table-fit.ts';
import { storedInputs, type TableBatches } from './table-inputs.ts';
import { layoutOf } from './table-splits.ts';
import { streamTables } from './table-stream.ts';
import { labelEncoder } from './targets/table-targets.ts';

function featuresOf({ input }: Preprocessing): FeatureColumn[] {
  if (input.kind === 'table') return input.features;
  throw new InputError(`The model was trained on ${input.kind} data, not a table. Check data.format.`);
}

export function featureWriter(store: StoreWriter, name: string, features: FeatureColumn[]): RowWriter {
  const encoder = new FeatureEncoder(features);
  const column = store.column(name, 'float32', encoder.width);
  return { add: (table) => column.append(encoder.encode(table)), report: (warn) => encoder.report(warn) };
}

export function loadTables(
  recipe: Recipe,
  saved: Preprocessing | undefined,
  warn: Warn,
): Promise<PreparedData> {
  const { data } = recipe;
  const reading: TableReading = {
    settings: 'features',
    async fit(train, note): Promise<Preprocessing> {
      const { features, target } = await fitColumns(
        train,
        recipe,
        note,
        (first, labels) => new FeatureSurvey(first, data, labels, note),
      );
      return { input: { kind: 'table', layout: layoutOf(data), features }, target };
    },
    inputWriter: (store, split, fitted) => featureWriter(store, `${split}.inputs`, featuresOf(fitted)),
    targetEncoder: labelEncoder,
    inputs(stored, split, targets): SplitInputs {
      const features = featuresOf(stored.meta);
      const packed = stored.column<'float32'>(`${split}.inputs`);
      const source: TableBatches = { features, packed: packed.source, targets: targets.source };
      const portable = packed.isOnDisk ? { module: 'data/tables/table-inputs.js', source } : undefined;
      return { inputs: storedInputs(packed, features), portable };
    },
  };
  return loadStoredTables(recipe, saved, reading, warn);
}

/** Rows to predict for. All are checked before the first is used. */
export async function readTableInput(
  file: string,
  { layout, features }: TableEncoding,
  labels: string[],
  warn: Warn,
): Promise<InputRows> {
  async function build(store: StoreWriter, note: Warn): Promise<null> {
    const writer = featureWriter(store, 'inputs', features);
    for await (const table of streamTables([file], layout, note, labels)) writer.add(table);
    writer.report(note);
    return null;
  }
  const stored = await convertOnce({ files: [file], settings: null, isCached: false, build }, warn);
  const packed = stored.column<'float32'>('inputs');
  return { size: packed.size, inputs: storedInputs(packed, features) };
}

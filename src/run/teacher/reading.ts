/** Where in the student's rows a teacher finds its inputs. */
import { InputError } from '../../common/errors.ts';
import type { InputEncoding } from '../../data/preprocessing.ts';
import type { DataConfig } from '../../recipe/recipe.ts';
import { own } from '../../recipe/spec.ts';

type InputKeys = Pick<DataConfig, 'features' | 'text' | 'image' | 'inputs'>;

const KIND_NAMES: Record<InputEncoding['kind'], string> = {
  table: "a table's features",
  named: "several of a table's columns",
  text: 'text',
  image: 'images',
  vector: 'arrays of features',
};

/** The keys that name the columns that `input` was trained on, if a table had them. */
function trainedColumns(input: InputEncoding): InputKeys | undefined {
  if (input.kind === 'table') return { features: input.features.map(({ name }) => name) };
  if (input.kind === 'text') return input.table && { text: input.table.columns };
  return input.kind === 'image' && input.table ? { image: input.table.column } : undefined;
}

function isFromTable(input: InputEncoding): boolean {
  return input.kind === 'named' || trainedColumns(input) !== undefined;
}

/** An input that the student has too is read from its columns, with its augmentation. Any other, from the teacher's. */
function inputKeys(data: DataConfig, ours: InputEncoding, theirs: InputEncoding): InputKeys | undefined {
  if (theirs.kind !== 'named') return trainedColumns(theirs);
  const parts = Object.entries(theirs.parts).map(([name, part]) => {
    const isShared = ours.kind === 'named' && own(ours.parts, name)?.kind === part.kind;
    return [name, isShared ? data.inputs?.[name] : trainedColumns(part)];
  });
  return { inputs: Object.fromEntries(parts) };
}

/** The same training rows in the same order, with the teacher's inputs. `ours` is what `data` gave the student. */
export function dataForTeacher(data: DataConfig, ours: InputEncoding, theirs: InputEncoding): DataConfig {
  const validation = typeof data.validation === 'number' ? data.validation : undefined;
  const onlyTrain = { ...data, validation, test: undefined };
  if (ours.kind === theirs.kind && ours.kind !== 'named') return onlyTrain;
  if (!isFromTable(ours) || !isFromTable(theirs)) {
    throw new InputError(
      `The teacher reads ${KIND_NAMES[theirs.kind]}, and the student ${KIND_NAMES[ours.kind]}. They can differ only if both read a table's columns. Choose another teacher.`,
    );
  }
  const { inputs, features, categorical, text, image, pixels, augment, format, ...rest } = onlyTrain;
  return { ...rest, format: format === 'images' ? undefined : format, ...inputKeys(data, ours, theirs) };
}

/** Checks a teacher against the student's data, and has the rows encoded its way too if that is another. */
import { isDeepStrictEqual } from 'node:util';
import { type ModelDescription, readModelFolder } from '../../checkpoint/model-folder.ts';
import { InputError } from '../../common/errors.ts';
import type { Batch, Dataset, Inputs } from '../../data/dataset.ts';
import { type LoadedData, loadData } from '../../data/load.ts';
import { type InputEncoding, type Preprocessing, vocabularySize } from '../../data/preprocessing.ts';
import { quote, quoteList } from '../../data/wording.ts';
import { distillOf } from '../../recipe/heads.ts';
import type { Recipe } from '../../recipe/recipe.ts';
import { buildDescribed } from '../inference/described-model.ts';
import { KeyError } from '../job.ts';
import { TEACHER_KEY } from './digest.ts';
import { dataForTeacher } from './reading.ts';

export interface TaughtBatch extends Batch {
  /** Absent if the teacher reads the student's. */
  teacherInputs?: Inputs;
}

function describeTeacher(folder: string): ModelDescription {
  const { description, weights } = readModelFolder(folder);
  try {
    buildDescribed(description, weights, folder);
    return description;
  } finally {
    weights.close();
  }
}

function checkClasses({ target: theirs }: Preprocessing, { target: ours }: Preprocessing): void {
  if (theirs.kind !== 'class' || ours.kind !== 'class') return;
  const known = new Set(theirs.classes);
  const stranger = ours.classes.find((name) => !known.has(name));
  if (stranger === undefined) return;
  throw new InputError(
    `The teacher does not know the class ${quote(stranger)}, only ${quoteList(theirs.classes)}. Spell the labels as it does, or choose another teacher.`,
  );
}

/** Two language models are compared token by token, so an id must mean the same to both. */
function checkTokens(theirs: InputEncoding, ours: InputEncoding): void {
  if (theirs.kind !== 'text' || ours.kind !== 'text') return;
  const [known, used] = [theirs, ours].map((input) => [
    input.tokenizer,
    input.vocabulary,
    vocabularySize(input),
  ]);
  if (!isDeepStrictEqual(known, used)) {
    throw new InputError(
      `The teacher's ${vocabularySize(theirs)} tokens are not the student's ${vocabularySize(ours)}. Use the same tokenizer and, if it is characters or words, the same training text.`,
    );
  }
  if (theirs.maxLength < ours.maxLength) {
    throw new InputError(
      `The teacher was trained on ${theirs.maxLength} tokens at a time. Lower data.max_length from ${ours.maxLength}.`,
    );
  }
}

function besideTeacher(ours: Dataset, theirs: Dataset): Dataset {
  return {
    ...ours,
    portable: undefined,
    batch: (rows, draw): TaughtBatch => ({
      ...ours.batch(rows, draw),
      teacherInputs: theirs.batch(rows, draw).inputs,
    }),
  };
}

async function taught(recipe: Recipe, data: LoadedData, folder: string): Promise<LoadedData> {
  const { task, preprocessing: theirs } = describeTeacher(folder);
  const { preprocessing: ours } = data;
  if (task.type !== recipe.task.type)
    throw new InputError(
      `The teacher was trained for ${task.type}, not ${recipe.task.type}. Choose another.`,
    );
  checkClasses(theirs, ours);
  if (task.type === 'language-model') {
    checkTokens(theirs.input, ours.input);
    return data;
  }
  if (isDeepStrictEqual(JSON.parse(JSON.stringify(ours.input)), theirs.input)) return data;
  const { train, warnings } = await loadData(
    { ...recipe, data: dataForTeacher(recipe.data, ours.input, theirs.input) },
    { input: theirs.input, target: ours.target },
  ).catch((error) => {
    throw error instanceof InputError ? new InputError(`For the teacher: ${error.message}`) : error;
  });
  const news = warnings.filter((warning) => !data.warnings.includes(warning));
  return {
    ...data,
    train: besideTeacher(data.train, train),
    warnings: [...data.warnings, ...news.map((warning) => `For the teacher: ${warning}`)],
  };
}

export async function fitTeacher(recipe: Recipe, data: LoadedData): Promise<LoadedData> {
  const distill = distillOf(recipe.task);
  if (!distill || recipe.mode === 'test') return data;
  try {
    return await taught(recipe, data, distill.teacher);
  } catch (error) {
    throw error instanceof InputError ? new KeyError(TEACHER_KEY, error.message) : error;
  }
}

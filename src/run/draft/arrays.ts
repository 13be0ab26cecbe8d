/** NumPy or idx arrays: an .npz with inputs and labels, or a file of each. */
import { InputError } from '../../common/errors.ts';
import { formatCount } from '../../common/figures.ts';
import { findArrays, withArray } from '../../data/arrays/array-file.ts';
import { splitArrayPath } from '../../data/arrays/array-names.ts';
import { classLabels, readLabels, valueLabels } from '../../data/arrays/array-targets.ts';
import type { Draft, Request } from './draft.ts';
import { LabelSurvey } from './label-survey.ts';
import { convolutionsFor, mlpFor } from './networks.ts';
import { holdOut, taskFor } from './training.ts';

export async function draftForArrays({ data, label = data, task, pathOf }: Request): Promise<Draft> {
  const isArchive = /\.npz(\.gz)?$/i.test(splitArrayPath(data).pattern);
  if (label === data && !isArchive)
    throw new InputError(`${data}: holds one array. Name the file of its labels with --label.`);
  const inputs = findArrays(data, 'the path', { part: 'inputs', split: 'train' });
  const shape = await withArray(inputs.files[0], inputs.wanted, async (array) => array.shape.slice(1));
  const shards = await readLabels(
    findArrays(label, '--label', { part: 'labels', split: 'train' }),
    '--label',
  );

  let names: string[];
  let wanted = task;
  try {
    ({ names } = classLabels(shards));
  } catch (error) {
    if (!(error instanceof InputError) || task === 'classification') throw error;
    const [{ width }] = shards;
    names = Array.from(valueLabels(shards, width), String).filter((_, at) => at % width === 0);
    wanted = 'regression';
  }
  const survey = new LabelSurvey();
  survey.add(names);
  const { rows, classSizes } = survey.conclude(`${label}: the array of labels`, wanted);
  // Channels, first or last, are the shortest axis.
  const side = shape.toSorted((a, b) => b - a).at(1);
  const kind = classSizes ? `one of ${classSizes.length} classes` : 'numbers';
  return {
    summary: `Predicts ${kind} from ${formatCount(rows)} rows of ${shape.join('×') || 1} values.`,
    entries: [
      ['data.train', label === data ? pathOf(data) : { inputs: pathOf(data), labels: pathOf(label) }],
      ...holdOut(rows, classSizes !== undefined),
      ...taskFor(classSizes),
      ...(side === undefined ? mlpFor(rows) : convolutionsFor(rows, side)),
    ],
  };
}

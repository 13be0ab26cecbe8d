/** Fits the named inputs that are features or text, and the targets. All features share two passes over the table. */
import { InputError } from '../../common/errors.ts';
import type { Recipe } from '../../recipe/recipe.ts';
import type {
  FeatureColumn,
  PartEncoding,
  Preprocessing,
  TableLayout,
  TargetEncoding,
  TextEncoding,
} from '../preprocessing.ts';
import { type ColumnFit, FeatureSurvey } from '../tables/feature-fit.ts';
import type { Table } from '../tables/table.ts';
import { fitColumns, fitFeatures, type Survey } from '../tables/table-fit.ts';
import { firstPiece, type TableStream } from '../tables/table-stream.ts';
import { fittedToColumns } from '../text/text-encoding.ts';
import { quote, type Warn } from '../wording.ts';
import { advising, type Part, sideViews, warningAbout } from './parts.ts';

export interface RecipePart extends Part {
  /** As it would be if this were its only input. */
  recipe: Recipe;
  /** Of text: all but a vocabulary. */
  text?: TextEncoding;
}

function checkRoles(first: Table, parts: Part[], labels: string[]): void {
  for (const { name, sides } of parts) {
    const both = sides.flat().find((column) => labels.includes(first.nameOf(first.columnOf(column))));
    if (both === undefined) continue;
    throw new InputError(
      `${first.headerPlace}: ${quote(both)} cannot be both in data.inputs.${name} and the label. Set data.label.`,
    );
  }
}

/** Both sides of a pair count, as if they were rows of their own. */
function surveyOf(first: Table, part: RecipePart, warn: Warn): Survey {
  const survey = advising(
    part,
    () => new FeatureSurvey(sideViews(first, part)[0], part.recipe.data, [], warningAbout(part, warn)),
  );
  const eachSide = (table: Table, add: (view: Table) => void): void =>
    advising(part, () => sideViews(table, part).forEach(add));
  return {
    add: (table) => eachSide(table, (view) => survey.add(view)),
    fits: () =>
      advising(part, () => survey.fits()).map(
        (fit): ColumnFit => ({
          add: (table, rows) => eachSide(table, (view) => fit.add(view, rows)),
          finish: () => fit.finish(),
        }),
      ),
  };
}

async function fitTable(
  train: TableStream,
  recipe: Recipe,
  parts: RecipePart[],
  warn: Warn,
): Promise<{ features: FeatureColumn[]; target: TargetEncoding }> {
  function start(first: Table, labels: string[]): Survey {
    checkRoles(first, parts, labels);
    const surveys = parts
      .filter((part) => part.recipe.data.features)
      .map((part) => surveyOf(first, part, warn));
    return {
      add(table): void {
        for (const survey of surveys) survey.add(table);
      },
      fits: () => surveys.flatMap((survey) => survey.fits()),
    };
  }
  const { task } = recipe;
  if (task.type !== 'preference') return fitColumns(train, recipe, warn, start);
  const features = await fitFeatures(train, recipe, start(await firstPiece(train), []));
  return { features, target: { kind: 'preference', heads: task.heads } };
}

/** Leaves out the images, since what is fitted to them does not follow from the table alone. */
export async function fitNamedInputs(
  train: TableStream,
  recipe: Recipe,
  parts: RecipePart[],
  layout: TableLayout,
  warn: Warn,
): Promise<Preprocessing> {
  const { features, target } = await fitTable(train, recipe, parts, warn);
  const fitted: Record<string, PartEncoding> = {};
  for (const part of parts) {
    const { name, columns, sides, text, recipe: alone } = part;
    if (alone.data.features) {
      fitted[name] = { kind: 'table', layout, features: features.splice(0, columns.length) };
    } else if (text) {
      const encoding = await advising(part, () =>
        fittedToColumns(text, train, [...new Set(sides.flat())], alone),
      );
      fitted[name] = { ...encoding, table: { layout, columns } };
    }
  }
  return { input: { kind: 'named', layout, parts: fitted }, target };
}

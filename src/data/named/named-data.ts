/** A table that holds several inputs, each of features, text or an image. */
import { InputError } from '../../common/errors.ts';
import type { Recipe } from '../../recipe/recipe.ts';
import { withOnlyInput } from '../../recipe/rules/inputs.ts';
import { columnsOf, type InputConfig, sidesOfInput } from '../../recipe/sections/inputs.ts';
import { own } from '../../recipe/spec.ts';
import { splitRows } from '../hold-out.ts';
import { fitInput } from '../images/image-data.ts';
import { forImageFiles, storeImages } from '../images/image-store.ts';
import type { ImageEncoding, PartEncoding, Preprocessing } from '../preprocessing.ts';
import type { PreparedData } from '../splits.ts';
import { loadStoredTables, type SplitInputs, type TableReading } from '../tables/stored-tables.ts';
import { layoutOf } from '../tables/table-splits.ts';
import type { TableStream } from '../tables/table-stream.ts';
import { labelEncoder } from '../tables/targets/table-targets.ts';
import { verdictEncoder } from '../tables/targets/verdicts.ts';
import { fitTextEncoding } from '../text/text-encoding.ts';
import { isWorthCaching, TOKENIZER_REVISION } from '../text/token-cache.ts';
import type { Warn } from '../wording.ts';
import { isSlow, namedRows, type PartSource, type PartSources } from './named-batches.ts';
import { fitNamedInputs, type RecipePart } from './named-fit.ts';
import { advising, allWriters, ImageListing, partWriter, storedPart, warningAbout } from './parts.ts';

function partsOf({ input }: Preprocessing): Record<string, PartEncoding> {
  if (input.kind === 'named') return input.parts;
  throw new InputError(`The model was trained on ${input.kind} data, not named inputs. Remove data.inputs.`);
}

function checkSaved(saved: Preprocessing, inputs: Record<string, InputConfig>): void {
  const trained = Object.entries(partsOf(saved)).map(
    ([name, { kind }]) => `${name} (${kind === 'table' ? 'features' : kind})`,
  );
  const given = Object.entries(inputs).map(
    ([name, { features, text }]) => `${name} (${features ? 'features' : text ? 'text' : 'image'})`,
  );
  if (`${trained}` !== `${given}`)
    throw new InputError(
      `The model was trained on ${trained.join(', ')}, not ${given.join(', ')}. Correct data.inputs.`,
    );
}

async function recipePart(
  whole: Recipe,
  name: string,
  config: InputConfig,
  saved?: PartEncoding,
): Promise<RecipePart> {
  const recipe = withOnlyInput(whole, name);
  const part = { name, columns: columnsOf(config), sides: sidesOfInput(config), recipe };
  if (saved?.kind === 'text') return { ...part, text: saved };
  return config.text ? { ...part, text: await advising(part, () => fitTextEncoding(recipe)) } : part;
}

/** Without an `encoding`, fits one to the images of the rows that `kept` gives. */
async function imagePart(
  part: RecipePart,
  tables: TableStream,
  encoding: ImageEncoding | undefined,
  kept: () => Uint32Array,
  warn: Warn,
): Promise<PartSource & { kind: 'image' }> {
  const { pixels: { size, channels, fit = 'cover' } = {}, augment } = part.recipe.data;
  const listing = new ImageListing(part);
  for await (const table of tables) listing.add(table);
  const { files, sides } = listing;
  const images = await storeImages(
    files,
    encoding ? forImageFiles(encoding).decoding : { size, channels, fit },
    warn,
  );
  const keptImages = (): Uint32Array =>
    Uint32Array.from(new Set([...kept()].flatMap((row) => sides.map((numbers) => numbers[row]))));
  return {
    kind: 'image',
    images,
    encoding: encoding ?? fitInput(images, keptImages(), part.recipe),
    augment,
    sides,
  };
}

export async function loadNamedInputs(
  recipe: Recipe,
  saved: Preprocessing | undefined,
  warn: Warn,
): Promise<PreparedData> {
  const { data, task } = recipe;
  const { inputs = {} } = data;
  if (saved) checkSaved(saved, inputs);
  const encodings = saved ? { ...partsOf(saved) } : {};
  const parts: RecipePart[] = [];
  for (const [name, config] of Object.entries(inputs))
    parts.push(await recipePart(recipe, name, config, own(encodings, name)));
  const isPaired = task.type === 'preference';
  // Prediction scores single samples, so the names of the pairs' columns are of no use to it.
  const layout = layoutOf(isPaired ? { ...data, columns: undefined } : data);
  const texts = parts.flatMap(({ text }) => text ?? []);

  const reading: TableReading = {
    settings: ['named inputs', TOKENIZER_REVISION, texts, isPaired && task.heads],
    isCached: (files) => texts.some((text) => isWorthCaching(files, text)) || undefined,
    fit: (train, note) => fitNamedInputs(train, recipe, parts, layout, note),
    inputWriter: (store, split, fitted) =>
      allWriters(
        parts.flatMap((part) => {
          const encoding = own(partsOf(fitted), part.name);
          return encoding && encoding.kind !== 'image' ? partWriter(store, split, part, encoding) : [];
        }),
      ),
    targetEncoder: isPaired ? () => verdictEncoder(data, task.heads.length) : labelEncoder,
    async inputs(stored, split, targets, tables): Promise<SplitInputs> {
      const kept = (): Uint32Array => splitRows(targets.size, recipe, targets.range(0, targets.size)).kept;
      const sources: PartSources = {};
      for (const part of parts) {
        const { name } = part;
        const encoding = own(encodings, name) ?? own(partsOf(stored.meta), name);
        if (encoding && encoding.kind !== 'image') {
          sources[name] = storedPart(stored, split, part, encoding);
          encodings[name] = encoding;
        } else {
          const images = await advising(part, () =>
            imagePart(part, tables, encoding, kept, warningAbout(part, warn)),
          );
          sources[name] = images;
          encodings[name] = images.encoding;
        }
      }
      const portable = {
        module: 'data/named/named-batches.js',
        source: { parts: sources, targets: targets.source },
      };
      return { ...namedRows(sources), portable: isSlow(sources) ? portable : undefined };
    },
  };
  const { preprocessing, ...splits } = await loadStoredTables(recipe, saved, reading, warn);
  return {
    ...splits,
    preprocessing: saved ?? { ...preprocessing, input: { kind: 'named', layout, parts: encodings } },
  };
}

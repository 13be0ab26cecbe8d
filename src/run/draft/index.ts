/** Writes a first recipe for whatever kind of data a path holds. */
import { isAbsolute, relative, resolve, sep } from 'node:path';
import { InputError } from '../../common/errors.ts';
import { expandPaths } from '../../data/files.ts';
import { isFolder } from '../../data/images/image-folder.ts';
import { CONFIG_FILE, HubConfig } from '../../models/pretrained/hub-config.ts';
import { tableFormatOf } from '../../recipe/table-format.ts';
import { draftForArrays } from './arrays.ts';
import type { Draft, Hints, Request } from './draft.ts';
import { draftText } from './draft-text.ts';
import { draftForImages } from './images.ts';
import { draftForText } from './running-text.ts';
import { draftForTable } from './table.ts';

const ARRAY_NAME = /(\.np[yz]|\.idx\d?|ubyte)(\.gz)?$|\.npz(\.gz)?:.+$/i;
const HINTS = ['label', 'task', 'columns', 'text', 'model'] as const;

function acceptOnly(request: Request, kind: string, accepted: Array<keyof Hints>): void {
  const idle = HINTS.find((hint) => request[hint] !== undefined && !accepted.includes(hint));
  if (idle)
    throw new InputError(`${request.data}: is read as ${kind}, so --${idle} does nothing. Leave it out.`);
}

function draftFor(request: Request): Promise<Draft> {
  const { data, label, columns } = request;
  if (isFolder(data)) {
    acceptOnly(request, 'a folder of images for each class', []);
    return draftForImages(request);
  }
  if (ARRAY_NAME.test(data)) {
    acceptOnly(request, 'arrays', ['label', 'task']);
    return draftForArrays(request);
  }
  const files = expandPaths(data, 'the path');
  const format = tableFormatOf(files[0]);
  if (format === 'jsonl' || format === 'parquet')
    acceptOnly(request, format, ['label', 'task', 'text', 'model']);
  if (label !== undefined || columns || format) return draftForTable(files, request);
  acceptOnly(request, 'running text, for want of --label', ['model']);
  return draftForText(files, request);
}

/** `folder` is where the recipe will be. */
export async function draftRecipe(
  data: string,
  hints: Hints,
  folder: string,
): Promise<{ text: string; warnings: string[] }> {
  if (hints.model !== undefined && !HubConfig.read(hints.model))
    throw new InputError(`${hints.model}: has no ${CONFIG_FILE}. Give --model a local Hugging Face folder.`);
  const warnings = new Set<string>();
  const pathOf = (path: string): string => {
    const near = relative(folder, resolve(path)) || '.';
    // Data that shares no folder with the recipe will not move with it.
    if (isAbsolute(path) && resolve(folder).split(sep)[1] !== path.split(sep)[1]) return path;
    return near.startsWith('~') ? `./${near}` : near;
  };
  const draft = await draftFor({ ...hints, data, pathOf, warn: (message) => warnings.add(message) });
  return { text: draftText(draft), warnings: [...warnings] };
}

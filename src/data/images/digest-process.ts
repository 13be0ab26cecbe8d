/** The program behind `digestImages`: a request on stdin, an answer on stdout. */
import { json } from 'node:stream/consumers';
import { InputError } from '../../common/errors.ts';
import { filesOf } from '../files.ts';
import { type DataDigest, digestOfFile, sha256OfText } from '../store/file-digest.ts';
import type { DigestAnswer, DigestRequest } from './image-digest.ts';
import { listLabelledImages } from './image-folder.ts';
import { hashImages } from './image-hash.ts';

/** Loading the data gives the same warnings. */
function ignore(): void {}

/** One digest for a split's folders, or two for each table: its own and its images'. */
async function digestSplit({ data, source, key }: DigestRequest): Promise<DataDigest[]> {
  const paths = filesOf(source, key);
  if (data.image === undefined) {
    const images = listLabelledImages(paths, key, ignore);
    const content = await hashImages(images.map(({ file }) => file));
    const sha256 = sha256OfText(JSON.stringify([content, images.map(({ label }) => label)]));
    return [{ key, path: String(source), sha256 }];
  }
  const { layoutOf } = await import('../tables/table-splits.ts');
  const { readListedImages } = await import('./image-table.ts');
  const digests: DataDigest[] = [];
  for (const path of paths) {
    const files = await readListedImages([path], { layout: layoutOf(data), column: data.image }, ignore);
    digests.push(
      { key, path, sha256: digestOfFile(path) },
      { key: `${key}.images`, path: `the images that ${path} lists`, sha256: await hashImages(files) },
    );
  }
  return digests;
}

const answer: DigestAnswer = await digestSplit((await json(process.stdin)) as DigestRequest).catch(
  (error) => {
    if (error instanceof InputError) return { refusal: error.message };
    throw error;
  },
);
process.stdout.write(JSON.stringify(answer));

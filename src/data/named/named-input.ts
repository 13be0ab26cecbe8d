/** Rows of named inputs to predict for. All are checked before the first is used. */
import { forImageFiles, storeImages } from '../images/image-store.ts';
import type { NamedEncoding, PartEncoding, TargetEncoding } from '../preprocessing.ts';
import type { InputRows } from '../rows.ts';
import { convertOnce } from '../store/store.ts';
import type { StoreWriter } from '../store/writer.ts';
import { streamTables } from '../tables/table-stream.ts';
import type { Warn } from '../wording.ts';
import { namedRows, type PartSources } from './named-batches.ts';
import { allWriters, ImageListing, type Part, partWriter, storedPart } from './parts.ts';

const SPLIT = 'rows';

function partOf(name: string, encoding: PartEncoding): Part {
  const columns =
    encoding.kind === 'table'
      ? encoding.features.map((feature) => feature.name)
      : [(encoding.kind === 'text' ? encoding.table?.columns : encoding.table?.column) ?? []].flat();
  return { name, columns, sides: [columns] };
}

export async function readNamedInput(
  file: string,
  input: NamedEncoding,
  target: TargetEncoding,
  warn: Warn,
): Promise<InputRows> {
  const parts = Object.entries(input.parts).map(([name, encoding]) => {
    const part = partOf(name, encoding);
    return { part, encoding, listing: new ImageListing(part) };
  });

  async function build(store: StoreWriter, note: Warn): Promise<number> {
    const writer = allWriters(
      parts.map(({ part, encoding, listing }) =>
        encoding.kind === 'image'
          ? { add: (table) => listing.add(table), report(): void {} }
          : partWriter(store, SPLIT, part, encoding),
      ),
    );
    let size = 0;
    for await (const table of streamTables(
      [file],
      input.layout,
      note,
      'columns' in target ? target.columns : [],
    )) {
      writer.add(table);
      size += table.size;
    }
    writer.report(note);
    return size;
  }

  const stored = await convertOnce({ files: [file], settings: null, isCached: false, build }, warn);
  const sources: PartSources = {};
  for (const { part, encoding, listing } of parts) {
    if (encoding.kind === 'image') {
      const images = await storeImages(listing.files, forImageFiles(encoding).decoding, warn, false);
      sources[part.name] = { kind: 'image', images, encoding, sides: listing.sides };
    } else {
      sources[part.name] = storedPart(stored, SPLIT, part, encoding);
    }
  }
  return { size: stored.meta, ...namedRows(sources) };
}

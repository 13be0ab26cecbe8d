import { openSync } from 'node:fs';
import type { ColumnSource, NumberType } from '../../src/data/store/column.ts';
import { mapContent } from '../../src/data/store/writer.ts';
import { fileWith } from './support.ts';

/** A small column as a large one would be: in files, here behind a header. */
export function onDisk<Type extends NumberType>(source: ColumnSource<Type>): ColumnSource<Type> {
  return mapContent(source, (bytes) => {
    const path = fileWith(Buffer.concat([Buffer.from('head!'), new Uint8Array(bytes as SharedArrayBuffer)]));
    return { descriptor: openSync(path, 'r'), offset: 5, byteLength: bytes.byteLength, path };
  });
}

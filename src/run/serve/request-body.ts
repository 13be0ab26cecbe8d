import { InputError, messageOf } from '../../common/errors.ts';
import { printable } from '../../common/printable.ts';
import { isJsonObject } from '../../data/tables/formats/json-document.ts';

const SHAPE = 'Send {"rows": [{...}, {...}]}.';

function parse(body: Uint8Array): unknown {
  try {
    return JSON.parse(new TextDecoder('utf-8', { fatal: true }).decode(body));
  } catch (error) {
    throw new InputError(`The body is not valid JSON in UTF-8 (${printable(messageOf(error))}). ${SHAPE}`);
  }
}

export function rowsIn(body: Uint8Array, maxRows: number): unknown[] {
  const request = parse(body);
  const rows = isJsonObject(request) ? request.rows : undefined;
  if (!Array.isArray(rows)) throw new InputError(`rows: must be a list of rows. ${SHAPE}`);
  if (rows.length <= maxRows) return rows;
  throw new InputError(
    `rows: has ${rows.length} rows, and the limit is ${maxRows}. Send them in several requests.`,
  );
}

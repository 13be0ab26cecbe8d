/** What the start of an idx or npy file says of the array that follows. */
import { InputError } from '../../common/errors.ts';
import { elementCount } from '../../common/shape.ts';
import { quote } from '../wording.ts';
import { type ElementType, isElementName } from './element-types.ts';

export interface ArrayHeader {
  format: 'idx' | 'npy';
  type: ElementType;
  shape: number[];
  /** Fortran order: the first axis varies fastest. */
  isColumnMajor: boolean;
  /** Where the elements begin. */
  start: number;
}

/** NumPy's own limit. */
const MAX_NPY_DESCRIPTION = 10_000;
/** Enough of a file to hold any header. */
export const HEAD_BYTES = 12 + MAX_NPY_DESCRIPTION;
const MAX_RANK = 4;

const IDX_TYPES = new Map<number, Omit<ElementType, 'isBigEndian'>>([
  [0x08, { name: 'uint8', bytes: 1 }],
  [0x09, { name: 'int8', bytes: 1 }],
  [0x0b, { name: 'int16', bytes: 2 }],
  [0x0c, { name: 'int32', bytes: 4 }],
  [0x0d, { name: 'float32', bytes: 4 }],
  [0x0e, { name: 'float64', bytes: 8 }],
]);

function requireHeader(head: Buffer, length: number, place: string): void {
  if (head.length < length)
    throw new InputError(`${place}: ends inside its header. Fetch or write it again.`);
}

/** Two zero bytes, an element type, a rank, then the dimensions. Everything is big-endian. */
function idxHeader(head: Buffer, place: string): ArrayHeader {
  const type = IDX_TYPES.get(head[2]);
  const rank = head[3];
  if (head[0] !== 0 || head[1] !== 0 || !type || !rank) {
    const mend =
      head[0] === 0x80 ? 'It looks like a pickle. Save the array with np.save.' : 'Check the path.';
    throw new InputError(`${place}: not an idx file, nor a NumPy .npy or .npz. ${mend}`);
  }
  const start = 4 + 4 * rank;
  requireHeader(head, start, place);
  const shape = Array.from({ length: rank }, (_, axis) => head.readUInt32BE(4 + 4 * axis));
  return { format: 'idx', type: { ...type, isBigEndian: true }, shape, isColumnMajor: false, start };
}

/** `descr` is a byte order, a kind and a size, such as `<f4`. */
function npyType(descr: string, place: string): ElementType {
  const [, order, kind, digits] = /^([<>|=]?)([a-zA-Z])(\d{0,6})$/.exec(descr) ?? [];
  const [size, isBigEndian] = [Number(digits), order === '>'];
  if (kind === 'O') {
    throw new InputError(
      `${place}: holds pickled Python objects, which are never loaded. ` +
        'Save array.astype("float32") or, for names, array.astype(str).',
    );
  }
  if (kind === 'U') return { name: 'str', bytes: 4 * size, isBigEndian };
  if (kind === 'S') return { name: 'bytes', bytes: size, isBigEndian };
  if (kind === 'b' && size === 1) return { name: 'bool', bytes: 1, isBigEndian };
  const name = `${{ i: 'int', u: 'uint', f: 'float' }[kind]}${8 * size}`;
  if (isElementName(name)) return { name, bytes: size, isBigEndian };
  throw new InputError(`${place}: its dtype ${quote(descr)} is not read. Save array.astype("float32").`);
}

/** A mark, a version, a length, then a Python dict of that length. */
function npyHeader(head: Buffer, place: string): ArrayHeader {
  requireHeader(head, 12, place);
  const version = head[6];
  if (version < 1 || version > 3) {
    throw new InputError(`${place}: npy version ${version} is unknown. Save it again with np.save.`);
  }
  const [from, length] = version === 1 ? [10, head.readUInt16LE(8)] : [12, head.readUInt32LE(8)];
  if (length > MAX_NPY_DESCRIPTION) {
    throw new InputError(
      `${place}: its header has ${length} bytes, and the limit is ${MAX_NPY_DESCRIPTION}. Save a plain array of numbers.`,
    );
  }
  requireHeader(head, from + length, place);
  const text = head
    .toString('latin1', from, from + length)
    .replace(/\s/g, '')
    .replaceAll('"', "'");
  if (text.includes("'descr':[")) {
    throw new InputError(`${place}: holds records with named fields. Save a plain array, or use a table.`);
  }
  const descr = /'descr':'([^']*)'/.exec(text)?.[1];
  const order = /'fortran_order':(True|False)/.exec(text)?.[1];
  // Python 2 wrote long integers as 28L.
  const sides = /'shape':\(((?:\d{1,15}L?,)*(?:\d{1,15}L?)?)\)/.exec(text)?.[1];
  if (descr === undefined || order === undefined || sides === undefined) {
    throw new InputError(`${place}: its header is damaged. Fetch or write it again.`);
  }
  const shape = (sides.match(/\d+/g) ?? []).map(Number);
  const isColumnMajor = order === 'True' && shape.length > 1;
  return { format: 'npy', type: npyType(descr, place), shape, isColumnMajor, start: from + length };
}

export function bodyBytes({ shape, type }: ArrayHeader): number {
  return elementCount(shape) * type.bytes;
}

export function parseArrayHeader(head: Buffer, place: string): ArrayHeader {
  const header = (head.toString('latin1', 0, 6) === '\x93NUMPY' ? npyHeader : idxHeader)(head, place);
  const { shape } = header;
  if (shape.length === 0) throw new InputError(`${place}: holds one value, not rows. Check the path.`);
  if (shape.length > MAX_RANK) {
    throw new InputError(`${place}: has ${shape.length} dimensions, and the limit is ${MAX_RANK}.`);
  }
  if (bodyBytes(header) === 0) {
    throw new InputError(`${place}: holds no data (its shape is ${shape.join('×')}).`);
  }
  return header;
}

/** The one place where bytes become text. */
import { isAscii, isUtf8 } from 'node:buffer';
import { InputError } from '../common/errors.ts';
import { looksWestern } from '../common/western-text.ts';
import { BLOCK_BYTES, readBlocks } from './files.ts';
import { advance, START, type TextPlace } from './text-place.ts';
import { quote, type Warn } from './wording.ts';

/** Under the length of the longest string that V8 holds. */
const MAX_TEXT_BYTES = 500_000_000;

/** UTF-32 comes first: its little-endian mark starts with UTF-16's. */
const BYTE_ORDER_MARKS = [
  ['fffe0000', 'utf-32le'],
  ['0000feff', 'utf-32be'],
  ['fffe', 'utf-16le'],
  ['feff', 'utf-16be'],
  ['efbbbf', 'utf-8'],
];

function markedEncoding(bytes: Buffer): string | undefined {
  const start = bytes.toString('hex', 0, 4);
  return BYTE_ORDER_MARKS.find(([mark]) => start.startsWith(mark))?.[1];
}

/** In UTF-16, digits, spaces and Latin letters have a zero byte, always on the same side. */
function unmarkedUtf16(bytes: Buffer): string | undefined {
  const head = bytes.subarray(0, 4096);
  if (!head.includes(0)) return undefined;
  const [even, odd] = [0, 1].map((side) => head.filter((byte, at) => byte === 0 && at % 2 === side).length);
  if (Math.max(even, odd) < head.length / 8 || Math.min(even, odd) > head.length / 64) return undefined;
  return odd > even ? 'utf-16le' : 'utf-16be';
}

/** The file's blocks, none of which ends inside a character of UTF-8. */
async function* wholeCharacters(file: string): AsyncGenerator<Buffer> {
  let held: Buffer = Buffer.alloc(0);
  for await (const block of readBlocks(file)) {
    const bytes = held.length > 0 ? Buffer.concat([held, block]) : block;
    const lead = block.length < BLOCK_BYTES ? -1 : bytes.subarray(-3).findLastIndex((byte) => byte >= 0xc0);
    const end = lead < 0 ? bytes.length : bytes.length - 3 + lead;
    held = bytes.subarray(end);
    yield bytes.subarray(0, end);
  }
  if (held.length > 0) yield held;
}

/** A mark settles the encoding. Otherwise the first block that is not plain ASCII does. */
class Decoder {
  readonly #file: string;
  readonly #stated: string | undefined;
  readonly #warn: Warn;
  #encoding?: string;
  #isGuess = false;
  #other?: { write(bytes: Buffer): string; end(): string | undefined };
  #place: TextPlace = START;

  constructor(file: string, stated: string | undefined, warn: Warn) {
    this.#file = file;
    this.#stated = stated;
    this.#warn = warn;
  }

  async write(bytes: Buffer): Promise<string> {
    if (this.#place === START) {
      if (bytes.toString('hex', 0, 4) === '504b0304') {
        throw new InputError(
          `${this.#file}: this is a zip archive or a workbook. Unpack it, or export it as CSV.`,
        );
      }
      this.#encoding = markedEncoding(bytes) ?? unmarkedUtf16(bytes);
    }
    if (this.#encoding === undefined && (!isAscii(bytes) || bytes.includes(0))) this.#choose(bytes);
    const isOther = (this.#encoding ?? 'utf-8') !== 'utf-8';
    const text = isOther ? await this.#decodeOther(bytes) : bytes.toString();
    if (text.includes('\0')) {
      throw new InputError(
        `${this.#placeOf('\0', text)}: a NUL character, as in a binary file. Remove it, export the file as CSV or text, or check data.format.`,
      );
    }
    if (this.#isGuess && !looksWestern(bytes)) throw this.#damage(bytes.toString(), 'UTF-8');
    if (isOther ? text.includes('\ufffd') : !isUtf8(bytes))
      throw this.#damage(text, isOther ? String(this.#encoding) : 'UTF-8');
    this.#place = advance(this.#place, text);
    return text;
  }

  end(): void {
    if (this.#other?.end()) throw this.#damage('', String(this.#encoding));
  }

  #choose(bytes: Buffer): void {
    this.#encoding = isUtf8(bytes) && !bytes.includes(0) ? 'utf-8' : this.#stated;
    if (this.#encoding !== undefined) return;
    this.#encoding = 'windows-1252';
    this.#isGuess = true;
    this.#warn(
      `${this.#placeOf('\ufffd', bytes.toString())}: not UTF-8, so read as windows-1252. Set data.encoding to confirm or change that.`,
    );
  }

  async #decodeOther(bytes: Buffer): Promise<string> {
    const { default: iconv } = await import('iconv-lite');
    const encoding = String(this.#encoding);
    if (!iconv.encodingExists(encoding)) {
      throw new InputError(
        `data.encoding: ${quote(encoding)} is unknown. Use a name such as windows-1252 or shift_jis.`,
      );
    }
    this.#other ??= iconv.getDecoder(encoding);
    return this.#other.write(bytes);
  }

  #placeOf(character: string, text: string): string {
    const { line, column } = advance(this.#place, text.slice(0, Math.max(text.indexOf(character), 0)));
    return `${this.#file}:${line}:${column}`;
  }

  #damage(text: string, encoding: string): InputError {
    return new InputError(
      `${this.#placeOf('\ufffd', text)}: not valid ${encoding}. Save the file as UTF-8, or name its encoding in data.encoding.`,
    );
  }
}

/** What may join the character before it: a mark, a Hangul vowel or final, half a pair, or part of a line end. */
const JOINS = /[\p{M}\u1160-\u11ff\ud800-\udfff\r\n]/u;

/** After the last line end or, failing that, at the last place where both sides normalise as they would together. */
function safeCut(text: string): number {
  const lineEnd = text.lastIndexOf('\n');
  if (lineEnd >= 0) return lineEnd + 1;
  let cut = text.length - 1;
  while (cut > 0 && JOINS.test(text[cut])) cut--;
  return Math.max(cut, 0);
}

function tidy(text: string): string {
  return (text.includes('\r') ? text.replace(/\r+\n|\r/g, '\n') : text).normalize();
}

/**
 * A file's text in NFC, with `\n` for every kind of line end, in pieces of about a block. A piece ends with a line
 * unless that line is longer. `encoding` serves the files that are not Unicode.
 */
export async function* readTextPieces(
  file: string,
  encoding: string | undefined,
  warn: Warn,
): AsyncGenerator<string> {
  const decoder = new Decoder(file, encoding, warn);
  let held: string | undefined;
  for await (const bytes of wholeCharacters(file)) {
    const text = await decoder.write(bytes);
    if (held === undefined) {
      held = text.replace(/^\ufeff+/, '');
      continue;
    }
    const cut = safeCut(held);
    if (cut > 0) yield tidy(held.slice(0, cut));
    held = held.slice(cut) + text;
  }
  decoder.end();
  // DOS programs end a file with Ctrl-Z.
  const last = held?.endsWith('\x1a') ? held.slice(0, -1) : held;
  if (last) yield tidy(last);
}

/** The pieces of `file` as one string. */
export async function joinPieces(file: string, pieces: AsyncIterable<string>): Promise<string> {
  let text = '';
  for await (const piece of pieces) {
    text += piece;
    if (text.length > MAX_TEXT_BYTES)
      throw new InputError(
        `${file}: over the limit of 500 MB for a file that is read whole. Use a part of it.`,
      );
  }
  return text;
}

export function readText(file: string, encoding: string | undefined, warn: Warn): Promise<string> {
  return joinPieces(file, readTextPieces(file, encoding, warn));
}

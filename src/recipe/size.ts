import { scalar, type Typed } from './spec.ts';

const SIZE = /^(\d+(?:\.\d+)?) ?([kKMGT])(i?)B$/;

export const size: Typed<string> = scalar(
  { type: 'string', pattern: SIZE.source },
  'a size such as 500MB or 20GiB',
);

/** The bytes in a valid `size`. */
export function parseSize(text: string): number {
  const [, number, prefix, isBinary] = SIZE.exec(text) as RegExpExecArray;
  return Number(number) * (isBinary ? 1024 : 1000) ** ('KMGT'.indexOf(prefix.toUpperCase()) + 1);
}

export function isSize(text: string): boolean {
  return SIZE.test(text);
}

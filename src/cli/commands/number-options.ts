import { InvalidArgumentError } from 'commander';

/** A parser for an option's value. `expected` completes "Give ...". */
export function numberWhere(
  isAllowed: (value: number) => boolean,
  expected: string,
): (text: string) => number {
  return (text) => {
    const value = text.trim() === '' ? Number.NaN : Number(text);
    if (!Number.isFinite(value) || !isAllowed(value)) throw new InvalidArgumentError(`Give ${expected}.`);
    return value;
  };
}

export function wholeNumber(least: number): (text: string) => number {
  return numberWhere(
    (value) => Number.isSafeInteger(value) && value >= least,
    `a whole number, ${least} or more`,
  );
}

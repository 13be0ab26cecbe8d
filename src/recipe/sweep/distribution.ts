/** What a key of `sweep.random` is drawn from. */
import { didYouMean, type Fault, invalid, quote } from '../diagnostic.ts';
import { Resolver } from '../resolve.ts';
import { own, pair, positive, scalar, type Typed } from '../spec.ts';
import { isReset, type Node, placeOf } from '../yaml/tree.ts';

/** The value at a point between 0 and 1. */
export type Distribution = (point: number) => Node;

interface Range {
  bound: Typed<number>;
  at(low: number, high: number, point: number): number;
}

const RANGES: Record<string, Range> = {
  uniform: {
    bound: scalar({ type: 'number' }, 'a number'),
    at: (low, high, point) => rounded(low * (1 - point) + high * point, low, high),
  },
  log_uniform: {
    bound: positive,
    at: (low, high, point) => rounded(low ** (1 - point) * high ** point, low, high),
  },
  integer: {
    bound: scalar({ type: 'integer' }, 'a whole number'),
    at: (low, high, point) => low + Math.floor(point * (high - low + 1)),
  },
};

export const DISTRIBUTIONS: readonly string[] = [...Object.keys(RANGES), 'choice'];

/** Short enough to read and to type, with more digits for a narrow range such as 0.999 to 0.9999. */
function rounded(value: number, low: number, high: number): number {
  const digits = 4 + Math.max(0, Math.floor(Math.log10(Math.abs(value) / (high - low))));
  const short = Number(value.toPrecision(Math.min(digits, 17)));
  return short > low && short < high ? short : value;
}

/** The values of a list that must not be empty. */
export function valuesIn(node: Node, keyPath: string, faults: Fault[]): readonly Node[] | undefined {
  if (node.kind === 'list' && node.items.length > 0) return node.items;
  faults.push(invalid(placeOf(node), `${keyPath} must be a list of the values to try, with at least one.`));
  return undefined;
}

function readRange(node: Node, range: Range, keyPath: string, faults: Fault[]): Distribution | undefined {
  const before = faults.length;
  const bounds = new Resolver(faults).resolve(node, pair(range.bound), keyPath);
  if (faults.length > before) return undefined;
  const [low, high] = bounds as [number, number];
  if (low >= high) {
    faults.push(invalid(node.place, `${keyPath} is [low, high], and ${low} is not below ${high}.`));
    return undefined;
  }
  return (point) => {
    const value = range.at(low, high, point);
    return { kind: 'scalar', place: node.place, value, text: String(value) };
  };
}

export function readDistribution(node: Node, keyPath: string, faults: Fault[]): Distribution | undefined {
  const given = node.kind === 'mapping' ? [...node.entries].filter(([, child]) => !isReset(child)) : [];
  if (given.length !== 1) {
    const message = `${keyPath} needs exactly one of ${DISTRIBUTIONS.join(', ')}, as in {uniform: [0, 0.5]}.`;
    faults.push(invalid(placeOf(node), message));
    return undefined;
  }
  const [[name, child]] = given;
  const range = own(RANGES, name);
  if (range) return readRange(child, range, `${keyPath}.${name}`, faults);
  if (name === 'choice') {
    const values = valuesIn(child, `${keyPath}.choice`, faults);
    return values && ((point): Node => values[Math.floor(point * values.length)]);
  }
  const message = `${keyPath} needs one of ${DISTRIBUTIONS.join(', ')}, not ${quote(name)}.${didYouMean(name, DISTRIBUTIONS)}`;
  faults.push(invalid(child.keyPlace ?? child.place, message));
  return undefined;
}

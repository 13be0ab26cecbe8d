/** Walks a tree beside its spec, and gives plain values with defaults filled in. Reports every fault it meets. */
import { didYouMean, type Fault, invalid, quote } from './diagnostic.ts';
import { resolveScalar } from './scalar.ts';
import {
  expectation,
  type Key,
  type Keys,
  type ListSpec,
  optionFor,
  own,
  type Spec,
  type VariantsSpec,
} from './spec.ts';
import { isBlank, isReset, type ListNode, type MappingNode, type Node, placeOf } from './tree.ts';
import { unknownKeyHint } from './unknown-key.ts';

type Values = Record<string, unknown>;

export class Resolver {
  /** The top-level keys whose values are unusable. */
  readonly broken: Set<string> = new Set();
  private readonly faults: Fault[];

  constructor(faults: Fault[]) {
    this.faults = faults;
  }

  resolve(written: Node, spec: Spec, keyPath: string): unknown {
    const isSection = spec.kind === 'mapping' || spec.kind === 'variants';
    const node = isSection && isBlank(written) ? emptyMapping(written) : written;
    const option = node.kind === 'scalar' ? undefined : optionFor(spec, node.kind);
    if (node.kind === 'list' && option?.kind === 'list') return this.list(node, option, keyPath);
    if (node.kind === 'mapping' && option?.kind === 'variants') return this.variant(node, option, keyPath);
    if (node.kind === 'mapping' && option?.kind === 'dictionary')
      return this.dictionary(node, option.value, keyPath);
    if (node.kind === 'mapping' && option?.kind === 'mapping') {
      this.refuseUnknown(node, option.keys, keyPath);
      const [first, second] = (option.rivals ?? []).map((name) => given(node, name));
      if (first && second) {
        this.faults.push(
          invalid(placeOf(second), `${keyPath} takes ${option.rivals?.join(' or ')}, not both.`),
        );
      }
      return this.values(node, option.keys, keyPath);
    }
    return resolveScalar(node, spec, keyPath, this.faults) ?? this.markBroken(keyPath);
  }

  private list(node: ListNode, spec: ListSpec, keyPath: string): unknown {
    const items = node.items.map((item, at) => this.resolve(item, spec.item, `${keyPath}.${at}`));
    if (items.length < spec.min || items.length > (spec.max ?? Infinity)) {
      const found = items.length === 0 ? 'an empty list' : `a list of ${items.length}`;
      this.faults.push(invalid(placeOf(node), `${keyPath} must be ${expectation(spec)}, not ${found}.`));
      return this.markBroken(keyPath);
    }
    const seen = new Set<unknown>();
    for (const [at, item] of items.entries()) {
      if (spec.unique && item !== undefined && seen.has(item)) {
        this.faults.push(invalid(node.items[at].place, `${keyPath} lists ${quote(String(item))} twice.`));
      }
      seen.add(item);
    }
    return items;
  }

  /** Sorted, so that the order of writing does not reach the fingerprint. */
  private dictionary(node: MappingNode, spec: Spec, keyPath: string): Values {
    const entries = [...node.entries]
      .filter(([, child]) => !isReset(child))
      .sort(([a], [b]) => (a < b ? -1 : 1));
    return Object.fromEntries(
      entries.map(([name, child]) => [name, this.resolve(child, spec, `${keyPath}.${name}`)]),
    );
  }

  private variant(node: MappingNode, spec: VariantsSpec, keyPath: string): unknown {
    const names = Object.keys(spec.variants);
    const written = given(node, 'type');
    if (!written && spec.defaultType === undefined) {
      this.faults.push(invalid(placeOf(node), `${keyPath} needs a type: ${expectation(spec.typeSpec)}.`));
      return this.markBroken(keyPath);
    }
    const type = written ? this.resolve(written, spec.typeSpec, `${keyPath}.type`) : spec.defaultType;
    // Without its type, nothing can be said of a section's other keys.
    if (typeof type !== 'string') return undefined;

    const { keys } = spec.variants[type];
    const rest = { ...node, entries: new Map([...node.entries].filter(([name]) => name !== 'type')) };
    for (const [name, child] of rest.entries) {
      const owners = names.filter((other) => own(spec.variants[other].keys, name));
      if (owners.length === 0 || owners.includes(type)) continue;
      rest.entries.delete(name);
      if (isReset(child)) continue;
      const message = `${keyPath}.${name} belongs to type ${owners.join(' or ')}, not to ${type}.${didYouMean(name, Object.keys(keys))}`;
      this.faults.push({
        place: child.keyPlace ?? child.place,
        message,
        cause: written ? 'invalid' : 'incomplete',
      });
    }
    this.refuseUnknown(rest, keys, keyPath, ['type']);
    return { type, ...this.values(rest, keys, keyPath) };
  }

  private refuseUnknown(node: MappingNode, keys: Keys, keyPath: string, others: string[] = []): void {
    const names = [
      ...others,
      ...Object.entries(keys).flatMap(([name, { alias }]) => (alias ? [alias, name] : name)),
    ];
    for (const [name, child] of node.entries) {
      if (own(keys, name)) continue;
      const message = `Unknown key ${quote(name)}${keyPath && ` in ${keyPath}`}. ${unknownKeyHint(name, names, keyPath)}`;
      this.faults.push(invalid(child.keyPlace ?? child.place, message));
    }
  }

  private values(node: MappingNode, keys: Keys, keyPath: string): Values {
    const values: Values = {};
    for (const [name, key] of Object.entries(keys)) {
      const childPath = keyPath ? `${keyPath}.${name}` : name;
      const child = given(node, name);
      const value = child ? this.resolve(child, key.spec, childPath) : this.absent(node, key, childPath);
      if (value !== undefined) values[name] = value;
    }
    return values;
  }

  private absent(parent: MappingNode, key: Key, keyPath: string): unknown {
    if (key.presence === 'required') {
      this.faults.push({
        place: placeOf(parent),
        message: `${keyPath} is missing. ${key.description}`,
        cause: 'incomplete',
      });
      return this.markBroken(keyPath);
    }
    if (key.presence === 'section') return this.resolve(emptyMapping(parent), key.spec, keyPath);
    return structuredClone(key.default);
  }

  private markBroken(keyPath: string): undefined {
    this.broken.add(keyPath.split('.')[0]);
    return undefined;
  }
}

function given(node: MappingNode, name: string): Node | undefined {
  const child = node.entries.get(name);
  return child && !isReset(child) ? child : undefined;
}

function emptyMapping(at: Node): MappingNode {
  return { kind: 'mapping', place: placeOf(at), entries: new Map() };
}

/** Walks a tree beside its spec, and gives plain values with defaults filled in. Reports every fault it meets. */
import type { PluginChoice, PluginKind } from '../plugins/choice.ts';
import { didYouMean, type Fault, invalid, quote } from './diagnostic.ts';
import { resolveScalar } from './scalar.ts';
import {
  choice,
  expectation,
  foldName,
  type Key,
  type Keys,
  type ListSpec,
  optionFor,
  own,
  type Spec,
  text,
  type VariantsSpec,
} from './spec.ts';
import { unknownKeyHint } from './unknown-key.ts';
import { isBlank, isReset, type ListNode, type MappingNode, type Node, placeOf } from './yaml/tree.ts';

type Values = Record<string, unknown>;

export interface PluginType {
  digest: string;
  /** Of its options. Absent where the plugin was not loaded, so that any will do. */
  keys?: Keys;
}

export interface PluginTypes {
  names(kind: PluginKind): string[];
  /** `name` is none of the types of `spec`, and stands at `written`. */
  find(spec: VariantsSpec, name: string, written: Node): PluginType | undefined;
}

export const NO_PLUGINS: PluginTypes = { names: () => [], find: () => undefined };

const TYPE_NAME = text("a type's name");

export class Resolver {
  /** The top-level keys whose values are unusable. */
  readonly broken: Set<string> = new Set();
  private readonly faults: Fault[];
  private readonly plugins: PluginTypes;

  constructor(faults: Fault[], plugins: PluginTypes = NO_PLUGINS) {
    this.faults = faults;
    this.plugins = plugins;
  }

  resolve(written: Node, spec: Spec, keyPath: string): unknown {
    // A key may have types in one variant and be a plain name in another, as task.loss does.
    if (spec.kind === 'scalar' && written.kind === 'mapping' && written.wasBare && written.entries.size === 1)
      return this.resolve(written.entries.get('type') as Node, spec, keyPath);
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
    const rest = { ...node, entries: new Map([...node.entries].filter(([name]) => name !== 'type')) };
    const chosen = written && spec.pluginKind && this.pluginChoice(written, rest, spec, keyPath);
    if (chosen) return chosen;
    const added = spec.pluginKind ? this.plugins.names(spec.pluginKind) : [];
    if (names.length + added.length === 0) {
      const message = `${keyPath} names a plugin's ${spec.pluginKind}, and none is defined. List its file in plugins.`;
      this.faults.push({ place: placeOf(node), message, cause: 'incomplete' });
      return this.markBroken(keyPath);
    }
    const typeSpec = added.length > 0 ? choice(...names, ...added) : spec.typeSpec;
    if (!written && spec.defaultType === undefined) {
      this.faults.push(invalid(placeOf(node), `${keyPath} needs a type: ${expectation(typeSpec)}.`));
      return this.markBroken(keyPath);
    }
    const type = written ? this.resolve(written, typeSpec, `${keyPath}.type`) : spec.defaultType;
    // Without its type, nothing can be said of a section's other keys.
    if (typeof type !== 'string') return undefined;

    const { keys } = spec.variants[type];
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

  /** Undefined unless the type that is `written` is a plugin's. */
  private pluginChoice(
    written: Node,
    rest: MappingNode,
    spec: VariantsSpec,
    keyPath: string,
  ): PluginChoice | undefined {
    const spelled = resolveScalar(written, TYPE_NAME, keyPath, []);
    if (typeof spelled !== 'string') return undefined;
    const name = foldName(spelled);
    const found = own(spec.variants, name) ? undefined : this.plugins.find(spec, name, written);
    if (!found) return undefined;
    const { digest, keys = {} } = found;
    const { sharedKeys = {} } = spec;
    if (found.keys) this.refuseUnknown(rest, { ...keys, ...sharedKeys }, keyPath, ['type']);
    const chosen: PluginChoice = { type: 'plugin', name, digest, options: {}, files: {} };
    for (const [option, value] of Object.entries(this.values(rest, keys, keyPath))) {
      const { spec: valueSpec } = keys[option];
      chosen[valueSpec.kind === 'scalar' && valueSpec.isPath ? 'files' : 'options'][option] = value;
    }
    return { ...chosen, ...this.values(rest, sharedKeys, keyPath) };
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

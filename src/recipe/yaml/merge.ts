/** Lays one recipe over another, for `extends` and `--set` alike. */
import { type Fault, invalid, quote } from '../diagnostic.ts';
import { expandEnvironment } from '../environment.ts';
import { foldName, optionFor, own, type Spec } from '../spec.ts';
import { COMMAND_LINE } from './source.ts';
import { isBlank, type ListNode, type MappingNode, type Node } from './tree.ts';

/** One spelling for each thing: bare names become `{type: name}`, and aliases their keys. */
export function normalize(node: Node, spec: Spec | undefined, faults: Fault[]): Node {
  if (node.kind === 'scalar') {
    if (spec?.kind !== 'variants' || node.value === null) return node;
    const { place } = node;
    return { kind: 'mapping', place, keyPlace: place, entries: new Map([['type', node]]), wasBare: true };
  }
  if (node.kind === 'list') {
    return { ...node, items: node.items.map((item) => normalize(item, itemSpec(spec), faults)) };
  }
  const entries = new Map<string, Node>();
  for (const [written, child] of node.entries) {
    const name = canonicalName(spec, written);
    if (entries.has(name)) {
      faults.push(
        invalid(
          child.keyPlace ?? child.place,
          `${quote(written)} is another name for a key above. Keep one.`,
        ),
      );
    }
    entries.set(name, normalize(child, childSpec(spec, name), faults));
  }
  return { ...node, entries };
}

/** Both sides are normalized. */
export function merge(base: Node | undefined, over: Node, spec: Spec | undefined, faults: Fault[]): Node {
  // A section whose keys are all commented out changes nothing.
  if (base?.kind === 'mapping' && isBlank(over)) return base;
  if (over.kind !== 'mapping') return over;
  if (base?.kind === 'list' && addressesItems(over)) return mergeItems(base, over, spec, faults);
  if (base?.kind !== 'mapping') return over;

  const entries = inherited(base, over, spec);
  for (const [name, child] of over.entries) {
    entries.set(name, merge(entries.get(name), child, childSpec(spec, name), faults));
  }
  // `--set` only passes through a section, which is still best shown in its file.
  return { ...(isFromCommandLine(over) ? base : over), entries };
}

function inherited(base: MappingNode, over: MappingNode, spec: Spec | undefined): Map<string, Node> {
  const [was, now] = [typeName(base), typeName(over)];
  if (spec?.kind === 'variants' && was !== undefined && now !== undefined && was !== now) {
    // Earlier `--set` keys stay, so that their order on the command line loses nothing.
    return new Map([...base.entries].filter(([, node]) => isFromCommandLine(node)));
  }
  const entries = new Map(base.entries);
  const rivals = (spec?.kind === 'mapping' && spec.rivals) || [];
  if (rivals.some((name) => hasValue(over.entries.get(name))))
    for (const name of rivals) entries.delete(name);
  return entries;
}

/** `--set model.layers.2.units=64`. */
function addressesItems(over: MappingNode): boolean {
  return (
    isFromCommandLine(over) &&
    over.entries.size > 0 &&
    [...over.entries.keys()].every((name) => /^\d+$/.test(name))
  );
}

function mergeItems(base: ListNode, over: MappingNode, spec: Spec | undefined, faults: Fault[]): Node {
  const items = [...base.items];
  for (const [index, child] of over.entries) {
    const at = Number(index);
    if (at < items.length) items[at] = merge(items[at], child, itemSpec(spec), faults);
    else
      faults.push(
        invalid(
          child.keyPlace ?? child.place,
          `There is no item ${index}: the list has ${items.length}, counted from 0.`,
        ),
      );
  }
  return { ...base, items };
}

function hasValue(node: Node | undefined): boolean {
  return node !== undefined && (node.kind !== 'scalar' || node.value !== null);
}

function isFromCommandLine(node: Node): boolean {
  return node.place.source.name === COMMAND_LINE;
}

function typeName(node: MappingNode): string | undefined {
  const type = node.entries.get('type');
  return type?.kind === 'scalar' ? foldName(expandEnvironment(type.text).text) : undefined;
}

function canonicalName(spec: Spec | undefined, written: string): string {
  const option = optionFor(spec, 'mapping');
  const keys = option?.kind === 'mapping' ? Object.entries(option.keys) : [];
  return keys.find(([, key]) => key.alias === written)?.[0] ?? written;
}

function itemSpec(spec: Spec | undefined): Spec | undefined {
  const option = optionFor(spec, 'list');
  return option?.kind === 'list' ? option.item : undefined;
}

/** A section's type may stand in another file, so a key is sought in every variant. Scalars need no spec here. */
function childSpec(spec: Spec | undefined, name: string): Spec | undefined {
  const option = optionFor(spec, 'mapping');
  if (option?.kind === 'dictionary') return option.value;
  if (/^\d+$/.test(name)) return itemSpec(spec);
  if (option?.kind === 'mapping') return own(option.keys, name)?.spec;
  if (option?.kind !== 'variants') return undefined;
  const candidates = Object.values(option.variants).map(({ keys }) => own(keys, name)?.spec);
  return candidates.find((candidate) => candidate && candidate.kind !== 'scalar');
}

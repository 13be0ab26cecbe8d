/** YAML text to a tree, within limits. */
import {
  isAlias,
  isMap,
  isScalar,
  type ParsedNode,
  parseDocument,
  type Scalar,
  type YAMLError,
  type YAMLMap,
} from 'yaml';
import { diagnose, type Fault, invalid, quote } from '../diagnostic.ts';
import { hasUnclosedCurlyQuote, insideCurlyQuotes } from './pasted.ts';
import type { Place, Source } from './source.ts';
import type { Node } from './tree.ts';

const MAX_VALUES = 50_000;
const MAX_NESTING = 32;

const MESSAGES: Partial<Record<YAMLError['code'], string>> = {
  TAB_AS_INDENT:
    'YAML does not allow tabs as indentation, and the depth of this one is unclear. Indent with spaces.',
  MULTIPLE_DOCS: 'A recipe is one YAML document. Remove this "---", or move what follows to its own file.',
  BAD_DQ_ESCAPE: 'In double quotes a backslash starts an escape. Use single quotes for a Windows path.',
  BLOCK_AS_IMPLICIT_KEY:
    'Two keys run together here. Check the indentation, and quote any value that holds ": ".',
};

/** Reads `source` from `start` on. Gives nothing where the text is too broken to check further. */
export function parseTree(source: Source, faults: Fault[], start: number = 0): Node | undefined {
  const document = parseDocument(source.text.slice(start), {
    uniqueKeys: false,
    prettyErrors: false,
    merge: false,
  });
  // Later syntax errors mostly follow from the first.
  const [error] = [...document.errors, ...document.warnings];
  if (error) {
    const place = { source, offset: start + error.pos[0] };
    faults.push(invalid(place, explain(error, diagnose(place, '').sourceLine)));
    return undefined;
  }
  const builder = new TreeBuilder(source, start, faults);
  const tree = builder.build(document.contents, { source, offset: start }, 0);
  return builder.gaveUp ? undefined : tree;
}

function explain(error: YAMLError, line: string): string {
  if (line.startsWith('```')) return 'This line is a Markdown fence, not YAML. Remove it and its partner.';
  if (/[[{].*(?<!["'])\$\{env:/.test(line))
    return `Inside [ ] or { }, put a value that holds \${env:...} in quotes.`;
  return MESSAGES[error.code] ?? `This is not valid YAML: ${error.message}.`;
}

class TreeBuilder {
  gaveUp: boolean = false;
  /** Counts an alias as all the values it stands for. */
  private values: number = 0;
  private readonly anchors: Map<string, { node: Node; values: number }> = new Map();
  private readonly source: Source;
  private readonly start: number;
  private readonly faults: Fault[];

  constructor(source: Source, start: number, faults: Fault[]) {
    this.source = source;
    this.start = start;
    this.faults = faults;
  }

  build(yaml: ParsedNode | null, parent: Place, depth: number): Node {
    if (yaml === null || this.gaveUp) return blank(parent);
    const place = { source: this.source, offset: this.start + yaml.range[0] };
    if (depth > MAX_NESTING)
      return this.giveUp(place, `Values are nested past the limit of ${MAX_NESTING} levels.`);
    const before = this.values++;
    const node = this.convert(yaml, place, depth);
    if (this.values > MAX_VALUES) {
      return this.giveUp(
        place,
        `With its aliases expanded, the recipe passes the limit of ${MAX_VALUES} values.`,
      );
    }
    if (yaml.anchor) this.anchors.set(yaml.anchor, { node, values: this.values - before });
    return node;
  }

  private convert(yaml: ParsedNode, place: Place, depth: number): Node {
    if (isAlias(yaml)) {
      const anchor = this.anchors.get(yaml.source);
      if (!anchor) {
        return this.giveUp(
          place,
          `No anchor ${quote(yaml.source)} ends before this alias. Quote a glob that starts with *.`,
        );
      }
      this.values += anchor.values;
      return anchor.node;
    }
    if (isScalar(yaml)) return this.scalar(yaml, place);
    if (isMap(yaml)) return { kind: 'mapping', place, entries: this.entries(yaml, place, depth) };
    return { kind: 'list', place, items: yaml.items.map((item) => this.build(item, place, depth + 1)) };
  }

  private scalar({ source: text, value, type }: Scalar.Parsed, place: Place): Node {
    if (text.includes('\ufffd')) {
      this.faults.push(invalid(place, 'This text is not valid UTF-8. Save the recipe as UTF-8.'));
    }
    if (type !== 'PLAIN') return { kind: 'scalar', place, value, text };
    if (hasUnclosedCurlyQuote(text))
      return this.giveUp(
        place,
        'This is a typographic quote, which YAML does not know. Type a straight one.',
      );
    const quoted = insideCurlyQuotes(text);
    return { kind: 'scalar', place, value: quoted ?? value, text: quoted ?? text };
  }

  private entries(yaml: YAMLMap.Parsed, place: Place, depth: number): Map<string, Node> {
    const entries = new Map<string, Node>();
    const merged: Array<[string, Node]> = [];
    for (const pair of yaml.items) {
      const key = this.build(pair.key, place, depth + 1);
      const value = { ...this.build(pair.value, key.place, depth + 1), keyPlace: key.place };
      if (this.gaveUp) break;
      const first = key.kind === 'scalar' ? entries.get(key.text)?.keyPlace : undefined;
      if (key.kind !== 'scalar') {
        this.faults.push(invalid(key.place, 'A key must be a plain name.'));
      } else if (key.text === '<<' && isScalar(pair.key) && pair.key.type === 'PLAIN') {
        merged.push(...this.mergedEntries(value));
      } else if (first) {
        const message = `Duplicate key ${quote(key.text)}, first written on line ${diagnose(first, '').line}. Keep one.`;
        this.faults.push(invalid(key.place, message));
      } else {
        entries.set(key.text, value);
      }
    }
    for (const [name, value] of merged) if (!entries.has(name)) entries.set(name, value);
    return entries;
  }

  private mergedEntries(value: Node): Array<[string, Node]> {
    return (value.kind === 'list' ? value.items : [value]).flatMap((item) => {
      if (item.kind === 'mapping') return [...item.entries];
      this.faults.push(invalid(item.place, '"<<" takes a mapping or a list of mappings.'));
      return [];
    });
  }

  private giveUp(place: Place, message: string): Node {
    if (!this.gaveUp) this.faults.push(invalid(place, message));
    this.gaveUp = true;
    return blank(place);
  }
}

function blank(place: Place): Node {
  return { kind: 'scalar', place, value: null, text: '' };
}

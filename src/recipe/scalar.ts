/** One written value to the value its key needs: the environment read, the type settled, a path made absolute. */
import { homedir } from 'node:os';
import { resolve } from 'node:path';
import { Ajv } from 'ajv';
import { didYouMean, type Fault, invalid, quote } from './diagnostic.ts';
import { expandEnvironment } from './environment.ts';
import { looksNumeric, slipHint, switchSlip, thousandsSlip } from './slips.ts';
import { expectation, foldName, optionFor, own, type ScalarSpec, type Spec } from './spec.ts';
import { isBlank, type Node, placeOf, type ScalarNode } from './yaml/tree.ts';

// Compiling only the schemas of keys that were written keeps start-up short.
const ajv = new Ajv({ meta: false, validateSchema: false, messages: false, code: { optimize: false } });

const NUMBER = /^[-+]?(\d+(_\d+)*(\.\d*)?|\.\d+)(e[-+]?\d+)?$/i;
const FLAGS = { true: true, yes: true, on: true, false: false, no: false, off: false };

/** Gives `undefined` after reporting a value that does not fit. */
export function resolveScalar(node: Node, spec: Spec, keyPath: string, faults: Fault[]): unknown {
  if (node.kind !== 'scalar' || node.value === null) {
    const found = node.kind === 'scalar' ? (isBlank(node) ? 'empty' : 'null') : `a ${node.kind}`;
    faults.push(invalid(placeOf(node), `${keyPath} must be ${expectation(spec)}, not ${found}.`));
    return undefined;
  }
  const options = scalarOptions(spec);
  const { text, unset, malformed } = expandEnvironment(node.text);
  if (malformed) {
    faults.push(
      invalid(node.place, `Write \${env:NAME} or \${env:NAME,default}; $\${env: keeps the text as it is.`),
    );
    return undefined;
  }
  const cause = options.some(({ scalar }) => scalar.isPath) ? 'unset-path' : 'invalid';
  for (const name of unset) {
    const message = `The environment variable ${name} is not set. Set it, or give a default: \${env:${name},default}.`;
    faults.push({ place: node.place, message, cause });
  }
  if (unset.length > 0 && cause === 'invalid') return undefined;

  const takesNumber = options.some(({ scalar }) => scalar.schema.type === 'number');
  let slip: string | undefined;
  for (const { scalar, inList } of options) {
    // Where a key takes a number or a path, 10 and 0,2 are wrong numbers and not files' names.
    if (scalar.isPath && takesNumber && (NUMBER.test(text) || looksNumeric(text))) continue;
    const value = readings(node, text, scalar).find((reading) => ajv.validate(scalar.schema, reading));
    if (value === undefined) continue;
    if (scalar.isPath) slip = switchSlip(text);
    else if (typeof value === 'number') slip = thousandsSlip(node, scalar.schema.type === 'integer');
    if (slip) break;
    const resolved = scalar.isPath ? resolvePath(text, node.place.source.folder) : value;
    return inList ? [resolved] : resolved;
  }
  const names = options
    .flatMap(({ scalar }) => scalar.schema.enum ?? [])
    .filter((name) => /^[a-z]/.test(name));
  const found = NUMBER.test(text) ? text : quote(text);
  const hint = slip ?? slipHint(text, optionFor(spec, 'list')?.kind === 'list') ?? didYouMean(text, names);
  faults.push(invalid(node.place, `${keyPath} must be ${expectation(spec)}, not ${found}.${hint}`));
  return undefined;
}

function scalarOptions(spec: Spec, inList: boolean = false): Array<{ scalar: ScalarSpec; inList: boolean }> {
  if (spec.kind === 'scalar') return [{ scalar: spec, inList }];
  if (spec.kind === 'either') return spec.options.flatMap((option) => scalarOptions(option, inList));
  return spec.kind === 'list' && spec.wrapsItem ? scalarOptions(spec.item, true) : [];
}

/** The key decides the type: `'32'` serves as a number, `2024` as a column's name, `yes` as true, `AdamW` as adamw. */
function readings(node: ScalarNode, text: string, { schema }: ScalarSpec): unknown[] {
  const typed = typeof node.value === 'string' ? undefined : node.value;
  const folded = foldName(text);
  // Typeset text has a minus sign or a dash in 1e-3.
  const digits = folded.replace(/[−–]/g, '-');
  const number = NUMBER.test(digits) ? Number(digits.replaceAll('_', '')) : undefined;
  const name = schema.enum?.find((option: unknown) => foldName(String(option)) === folded);
  return [typed, number, own(FLAGS, folded), text, name].filter((reading) => reading !== undefined);
}

function resolvePath(written: string, folder: string): string {
  return resolve(
    folder,
    written.replace(/^~(?=$|[/\\])/, () => homedir()),
  );
}

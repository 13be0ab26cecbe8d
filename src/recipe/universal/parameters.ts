/** Reads pytorch_universal_trainer's parameters file: its keys, their types and where each is written. */
import { type Diagnostic, diagnose, type Fault, invalid, nearest, quote } from '../diagnostic.ts';
import { resolveScalar } from '../scalar.ts';
import {
  belowOne,
  choice,
  count,
  flag,
  type Infer,
  integer,
  type Keys,
  key,
  type mapping,
  nonNegative,
  optional,
  own,
  path,
  positive,
  required,
  scalar,
  text,
} from '../spec.ts';
import { isBlank, isReset, type MappingNode, type Node, placeOf, type ScalarNode } from '../yaml/tree.ts';

const SECTIONS = {
  'data-params': {
    data_dir: required(path, 'It is the folder with sentiment-train, sentiment-dev and sentiment-test.'),
    is_dev_file: key(flag, true, 'Evaluate on sentiment-dev at each checkpoint.'),
  },
  'transformers-params': {
    mode: key(choice('train', 'test'), 'train', 'Train, or test what was trained.'),
    pretrained_model_dir: required(path, 'It is the Hugging Face folder to start from.'),
    model_dir: required(path, "It is the run's folder."),
    continue_training: key(flag, false, 'Start from continue_training_path.'),
    continue_training_path: key(scalar<string>({ type: 'string' }, 'a path'), '', 'A checkpoint.'),
    num_labels: optional(integer(2), 'The number of classes.'),
    num_epochs: required(count, 'It is the number of passes over the training file.'),
    batch_size: required(count, 'It counts rows for each worker when distributed, and overall otherwise.'),
    gradient_accumulation_steps: key(count, 1, 'Passes in one update.'),
    learning_rate: required(nonNegative, "It is AdamW's highest rate."),
    warmup_proportion: key(belowOne, 0, 'The share of all steps that warms up.'),
    use_max_length: key(flag, false, 'Cut texts to max_length.'),
    max_length: optional(count, 'The most tokens in a text.'),
    num_loader_workers: key(integer(0), 0, 'Processes that prepare batches.'),
    log_steps_ratio: optional(positive, 'Log lines in an epoch.'),
    save_steps_ratio: optional(positive, 'Checkpoints in an epoch.'),
    use_native_fp16: key(flag, false, 'Train in mixed precision.'),
    is_distributed: key(flag, false, 'Use a process for each worker.'),
    use_fairscale_optimizer_sharding: key(flag, false, "Divide the optimizer's state."),
    use_fairscale_model_sharding: key(flag, false, 'Divide the gradients and parameters too.'),
    use_fairscale_autowrap: key(flag, true, 'Gather the parameters block by block.'),
    use_fairscale_reshard_forward: key(flag, true, 'Free gathered parameters between the passes.'),
  },
  'dist-params': {
    nodes: key(count, 1, 'Hosts.'),
    gpus: key(count, 1, 'Workers on each host.'),
    current_node: key(integer(0), 0, "This host's number."),
    master_addr: optional(text('a host name or address'), 'Where node 0 is.'),
    master_port: optional(integer(1, 65_535), "Node 0's port."),
  },
} satisfies Record<string, Keys>;

type ValuesOf<Section extends keyof typeof SECTIONS> = Infer<
  ReturnType<typeof mapping<(typeof SECTIONS)[Section]>>
>;
/** No two sections share a name, so the values lie side by side. */
export type Values = ValuesOf<'data-params'> & ValuesOf<'transformers-params'> & ValuesOf<'dist-params'>;
export type Name = keyof Values;

export interface ParameterFile {
  root: MappingNode;
  values: Values;
  written: Partial<Record<Name, ScalarNode>>;
}

export function isParameterFile(node: Node): boolean {
  return node.kind === 'mapping' && Object.keys(SECTIONS).some((name) => node.entries.has(name));
}

/** The format invites keys of one's own, so only what looks like a slip for an absent key is an error. */
function reportStrangers(node: MappingNode, known: object, faults: Fault[], warnings: Diagnostic[]): void {
  const absent = Object.keys(known).filter((name) => !node.entries.has(name));
  for (const [name, child] of node.entries) {
    if (Object.hasOwn(known, name)) continue;
    const place = child.keyPlace ?? child.place;
    const home = Object.entries(SECTIONS).find(([, keys]) => own<unknown>(keys, name))?.[0];
    const meant = nearest(name, absent);
    if (home) faults.push(invalid(place, `${name} belongs under ${home}.`));
    else if (meant) faults.push(invalid(place, `Unknown key ${quote(name)}. Did you mean "${meant}"?`));
    else
      warnings.push(diagnose(place, `${quote(name)} has no effect: this format has no such key.`, 'warning'));
  }
}

function sectionOf(root: MappingNode, name: string, faults: Fault[]): MappingNode | undefined {
  const node = root.entries.get(name);
  if (node?.kind === 'mapping') return node;
  if (!node || isBlank(node)) return { kind: 'mapping', place: placeOf(node ?? root), entries: new Map() };
  faults.push(invalid(placeOf(node), `${name} must be a mapping.`));
  return undefined;
}

/** Gives nothing after reporting a fault. */
export function readParameters(
  root: Node,
  faults: Fault[],
  warnings: Diagnostic[],
): ParameterFile | undefined {
  if (root.kind !== 'mapping') return undefined;
  const found: Fault[] = [];
  const values: Record<string, unknown> = {};
  const written: Record<string, ScalarNode> = {};
  reportStrangers(root, SECTIONS, found, warnings);
  for (const [title, keys] of Object.entries<Keys>(SECTIONS)) {
    const section = sectionOf(root, title, found);
    if (!section) continue;
    reportStrangers(section, keys, found, warnings);
    for (const [name, { spec, presence, default: fallback, description }] of Object.entries(keys)) {
      const node = section.entries.get(name);
      if (node && !isReset(node) && !isBlank(node)) {
        values[name] = resolveScalar(node, spec, `${title}.${name}`, found);
        if (node.kind === 'scalar') written[name] = node;
      } else if (presence === 'required') {
        found.push(invalid(placeOf(node ?? section), `${title}.${name} is missing. ${description}`));
      } else {
        values[name] = fallback;
      }
    }
  }
  // Paths go into the recipe as written, and an unset variable in one is reported from there.
  const errors = found.filter(({ cause }) => cause !== 'unset-path');
  faults.push(...errors);
  return errors.length > 0 ? undefined : { root, values: values as Values, written };
}

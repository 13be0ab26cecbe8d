/** A plan, as people read it. */
import { formatBytes, formatCount } from '../../common/figures.ts';
import type { PlannedLayer } from '../../run/plan/layers.ts';
import type { Plan, PlannedMemory } from '../../run/plan/plan.ts';
import { type Cells, section } from '../terminal/sections.ts';

/** Neighbours that share a key. */
function runsOf<Item>(items: readonly Item[], keyOf: (item: Item) => unknown): Item[][] {
  const runs: Item[][] = [];
  for (const [place, item] of items.entries()) {
    if (place > 0 && keyOf(items[place - 1]) === keyOf(item)) runs[runs.length - 1].push(item);
    else runs.push([item]);
  }
  return runs;
}

const describeShape = (shape: readonly number[]): string => `[${shape.join(', ')}]`;

function describeCount(layers: readonly PlannedLayer[]): string {
  const total = layers.reduce((sum, { parameters }) => sum + parameters, 0);
  if (total === 0) return layers[0].name === null ? '' : 'tied';
  return `${layers.some(({ trained }) => trained > 0) ? '' : 'frozen '}${formatCount(total)}`;
}

function layerRow(layer: PlannedLayer): Cells {
  return [
    layer.name ?? '',
    layer.op ?? '',
    layer.output ? describeShape(layer.output) : '',
    describeCount([layer]),
  ];
}

/** Of several units in a row that differ only in their names, the first is shown. */
function layerTable({ layers, input }: Plan): string[] {
  const units = runsOf(layers, ({ unit }) => unit);
  const design = (unit: PlannedLayer[]): string =>
    JSON.stringify(unit.map((layer) => layerRow(layer).slice(1)));
  const rows = runsOf(units, design).flatMap(([first, ...rest]): Cells[] => {
    const repeated = rest.flat();
    if (rest.length < 2) return [...first, ...repeated].map(layerRow);
    const names = `${repeated[0].unit} to ${repeated[repeated.length - 1].unit}`;
    return [...first.map(layerRow), [names, `${rest.length} more alike`, '', describeCount(repeated)]];
  });
  const shapes = Array.isArray(input)
    ? describeShape(input)
    : Object.entries(input)
        .map(([name, shape]) => `${name} ${describeShape(shape)}`)
        .join(', ');
  const title = `Layers, for one pass over inputs of ${shapes}`;
  return section(title, [['name', 'op', 'output', 'parameters'], ...rows], 3);
}

function overview({ name, rows, steps, parameters: { total, trained } }: Plan): string[] {
  const splits = Object.entries(rows).flatMap(([split, size]) =>
    size === undefined ? [] : `${formatCount(size)} ${split}`,
  );
  const facts = [
    [
      'parameters',
      formatCount(total) + (steps && trained < total ? `, of which ${formatCount(trained)} train` : ''),
    ],
    ['rows', splits.join(', ')],
  ];
  if (steps) {
    const passes = steps.passes > 1 ? `, in ${formatCount(steps.passes)} passes` : '';
    facts.push(
      ['steps', `${formatCount(steps.total)}, at ${formatCount(steps.per_epoch)} an epoch`],
      ['batch', `${formatCount(steps.batch_size)} rows${passes}`],
    );
  }
  return section(name, facts);
}

function memoryRow({ strategy, stage, workers, nodes, bytes, ...rest }: PlannedMemory): Cells {
  const { model, optimizer, passes, saving, program } = bytes;
  return [
    `${rest.in_recipe ? '*' : ' '} ${strategy}${stage ? ` ${stage}` : ''}`,
    nodes > 1 ? `${nodes}×${workers}` : workers,
    ...[model, optimizer, passes, saving, program, rest.peak_rss_bytes, rest.node_bytes].map(formatBytes),
    rest.fits === false ? 'too large' : '',
  ];
}

function memoryTable({ memory, limit }: Plan): string[] {
  const titles = [
    '  strategy',
    'workers',
    'model',
    'optimizer',
    'passes',
    'saving',
    'program',
    'process',
    'node',
    '',
  ];
  const holder = limit?.kind === 'cgroup' ? 'This cgroup allows' : 'This machine has';
  return [
    ...section(
      "Memory: one worker's parts, its process's peak, and all of a node's",
      [titles, ...memory.map(memoryRow)],
      1,
    ),
    `* is the recipe's.${limit ? ` ${holder} ${formatBytes(limit.bytes)}.` : ''}`,
  ];
}

export function describePlan(plan: Plan): string {
  return [...layerTable(plan), ...overview(plan), ...memoryTable(plan)].join('\n\n');
}

/** What a run would be, worked out without training and without allocating its model. */

import type { Inputs } from '../../data/dataset.ts';
import { placeIn } from '../../distributed/placement.ts';
import { choicesIn } from '../../plugins/choice.ts';
import type { Recipe, StrategyConfig } from '../../recipe/recipe.ts';
import type { Division } from '../../strategies/index.ts';
import { type Blueprint, drawBlueprint } from '../blueprint.ts';
import { rowsAtOnce } from '../micro-batches.ts';
import { loadDataForWeights } from '../weights/starting-point.ts';
import { checkShardSize } from '../workers/cluster.ts';
import { type PlannedLayer, traceLayers } from './layers.ts';
import { type MemoryLimit, memoryLimits } from './memory-limits.ts';
import { rehearse } from './rehearsal.ts';
import { type Baseline, measureBaseline, residentUnder } from './resident.ts';
import { trainingPasses } from './sample-pass.ts';

const PLAIN_OPS = "The layers and the memory below leave out the model's plain TensorFlow.js ops.";

export interface PlannedMemory {
  strategy: Division['type'];
  stage?: number;
  /** On each node. */
  workers: number;
  nodes: number;
  in_recipe: boolean;
  /** One worker's. */
  bytes: { model: number; optimizer: number; passes: number; saving: number; program: number };
  peak_rss_bytes: number;
  node_bytes: number;
  /** On this machine. Null where there is no fixed limit. */
  fits: boolean | null;
}

/** As `--format json` prints it. */
export interface Plan {
  name: string;
  rows: { train: number; validation?: number; test?: number };
  /** Null under `mode: test`. */
  steps: { total: number; per_epoch: number; batch_size: number; passes: number } | null;
  /** The shape of the pass that `layers` are traced with or, with `data.inputs`, that of each. */
  input: number[] | Record<string, number[]>;
  layers: PlannedLayer[];
  parameters: { total: number; trained: number };
  memory: PlannedMemory[];
  limit: Omit<MemoryLimit, 'id'> | null;
  warnings: string[];
}

interface Layout {
  division: Division;
  workers: number;
  nodes: number;
}

const stageOf = (division: Division): number | undefined =>
  division.type === 'sharded' ? division.stage : undefined;

function isAlike(a: Division, b: Division): boolean {
  return a.type === b.type && stageOf(a) === stageOf(b);
}

/** Each strategy, with as many of the recipe's settings as apply to it. */
function layoutsFor(strategy: StrategyConfig, wanted: number | undefined): Layout[] {
  const placement = placeIn(strategy.type === 'single' ? {} : strategy, {});
  const [workers, nodes] = [wanted ?? placement.workers, placement.nodes];
  if (strategy.type === 'sharded') checkShardSize(strategy, workers * nodes);
  const gradient_exchange = strategy.type === 'single' ? 'auto' : strategy.gradient_exchange;
  const sharding = strategy.type === 'sharded' ? strategy : { reshard_after_forward: true };
  const severalNodes: Division[] = [
    { type: 'ddp', gradient_exchange },
    ...([1, 2, 3] as const).map(
      (stage): Division => ({ ...sharding, type: 'sharded', stage, gradient_exchange }),
    ),
  ];
  return [
    { division: { type: 'single' }, workers: 1, nodes: 1 },
    { division: { type: 'dp', gradient_exchange }, workers, nodes: 1 },
    ...severalNodes.map((division) => ({ division, workers, nodes })),
  ];
}

async function memoryUnder(
  blueprint: Blueprint,
  { division, workers, nodes }: Layout,
  baseline: Baseline,
  limit: MemoryLimit | undefined,
): Promise<PlannedMemory> {
  const seat = { rank: 0, size: workers * nodes };
  const footprint = await rehearse(blueprint, division, seat, blueprint.length.totalSteps);
  const { model, optimizer, passes, snapshot, copies } = footprint;
  const { program, peak, node } = residentUnder(division, workers, footprint, baseline);
  const { round } = Math;
  return {
    strategy: division.type,
    stage: stageOf(division),
    workers,
    nodes,
    in_recipe: isAlike(division, blueprint.recipe.strategy),
    bytes: {
      model: round(model),
      optimizer,
      passes,
      saving: round(snapshot + copies),
      program: round(program),
    },
    peak_rss_bytes: round(peak),
    node_bytes: round(node),
    fits: limit ? node <= limit.bytes : null,
  };
}

function stepsOf({ recipe, data, length }: Blueprint, workers: { size: number }): Plan['steps'] {
  if (recipe.mode === 'test') return null;
  const rows = Math.min(recipe.train.batch_size, data.train.size);
  const passes = Math.ceil(rows / rowsAtOnce(recipe, workers));
  return { total: length.totalSteps, per_epoch: length.stepsPerEpoch, batch_size: rows, passes };
}

function shapesOf({ shape, parts }: Inputs): Plan['input'] {
  return parts ? Object.fromEntries(Object.entries(parts).map(([name, part]) => [name, part.shape])) : shape;
}

/** `workers` takes the place of the recipe's number on each node. */
export async function planRun(recipe: Recipe, workers?: number): Promise<Plan> {
  const data = await loadDataForWeights(recipe);
  const blueprint = drawBlueprint(recipe, data);
  const layouts = layoutsFor(recipe.strategy, workers);
  const own = layouts.find(({ division }) => isAlike(division, recipe.strategy)) as Layout;
  const seat = { rank: 0, size: own.workers * own.nodes };
  const [pass] = trainingPasses(blueprint, seat, 1);
  const layers = await traceLayers(blueprint, pass);
  const baseline = measureBaseline(blueprint);
  const limit = memoryLimits().at(0);
  const memory: PlannedMemory[] = [];
  for (const layout of layouts) memory.push(await memoryUnder(blueprint, layout, baseline, limit));
  const count = (key: 'parameters' | 'trained'): number => layers.reduce((sum, layer) => sum + layer[key], 0);
  const hasPlainOps = recipe.model.type === 'tfjs' || choicesIn(recipe.model).length > 0;
  return {
    name: recipe.name,
    rows: { train: data.train.size, validation: data.validation?.size, test: data.test?.size },
    steps: stepsOf(blueprint, seat),
    input: shapesOf(pass.inputs),
    layers,
    parameters: { total: count('parameters'), trained: count('trained') },
    memory,
    limit: limit ? { bytes: limit.bytes, kind: limit.kind } : null,
    warnings: [...data.warnings, ...(hasPlainOps ? [PLAIN_OPS] : [])],
  };
}

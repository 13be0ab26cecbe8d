/**
 * Every worker holds the whole model and makes the same update. Gradients are summed a bucket at a time, as
 * the backward pass of the last micro-batch completes them.
 */
import type { Communicator } from '../distributed/communicator.ts';
import type { FloatArray, Format } from '../engine/formats.ts';
import type { FlatUnit } from '../nn/flat-unit.ts';
import type { GradientExchange } from './exchange.ts';
import { Strategy, type StrategyContext } from './strategy.ts';

/** Small units travel together, because every exchange makes the workers wait for the slowest. */
const BUCKET_ELEMENTS = 2 ** 20;

interface Bucket {
  gradient: FloatArray;
  members: number;
  done: number;
}

function sizeOf(flats: readonly FlatUnit[]): number {
  return flats.reduce((sum, flat) => sum + flat.size, 0);
}

/** Neighbours in the backward pass's order whose gradients have one format. */
function intoBuckets(flats: readonly FlatUnit[]): FlatUnit[][] {
  const buckets: FlatUnit[][] = [];
  for (const flat of flats.filter(({ storage }) => storage.gradient).reverse()) {
    const open = buckets.findLast(([first]) => first.storage.gradient === flat.storage.gradient);
    if (open && sizeOf(open) < BUCKET_ELEMENTS) open.push(flat);
    else buckets.push([flat]);
  }
  return buckets;
}

export class DistributedDataParallel extends Strategy {
  readonly replicas: Communicator;
  private readonly exchange: GradientExchange;
  private readonly buckets = new Map<FlatUnit, Bucket>();

  constructor(context: StrategyContext, exchange: GradientExchange) {
    super(context, 1);
    this.replicas = context.world;
    this.exchange = exchange;
    const { players } = context.model;
    // A gan's players are walked back apart, so a bucket that spanned both would never be complete.
    const parts = players ? [players.generator, players.discriminator] : [context.model];
    for (const members of parts.flatMap(({ units }) =>
      intoBuckets(units.flatMap((unit) => this.flatsOf(unit))),
    )) {
      const gradient = context.engine.allocate(sizeOf(members), members[0].storage.gradient as Format);
      const bucket = { gradient, members: members.length, done: 0 };
      let offset = 0;
      for (const flat of members) {
        flat.buffers.gradient = gradient.subarray(offset, offset + flat.size);
        offset += flat.size;
        this.buckets.set(flat, bucket);
      }
    }
    for (const flat of this.flats) {
      for (const name of ['weights', 'narrowCopy'] as const) flat.buffers[name] = flat.zeros(name);
      this.shards.push(flat.shard(flat.part(0, 1), flat.buffers));
    }
  }

  protected reduce(flat: FlatUnit): void {
    const bucket = this.buckets.get(flat) as Bucket;
    if (!this.place.isLast || ++bucket.done < bucket.members) return;
    bucket.done = 0;
    this.exchange.allReduce(this.replicas, bucket.gradient);
  }
}

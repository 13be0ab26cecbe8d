/** Rounds of turns. One in which the host of a virtual machine took the cores away measures the host, and is run again. */
import { existsSync, readFileSync } from 'node:fs';
import type { Contender } from './contender.ts';

const MOST_STOLEN = 0.03;
const MOST_TRIES_A_ROUND = 3;

export interface Round {
  /** The share of the cores' time. */
  stolen: number;
  stepMs: Map<Contender, number[]>;
}

/** Only Linux tells. */
function ticks(): { stolen: number; all: number } {
  if (!existsSync('/proc/stat')) return { stolen: 0, all: performance.now() };
  const counts = readFileSync('/proc/stat', 'utf8').split(/\s+/, 9).slice(1).map(Number);
  return { stolen: counts[7], all: counts.reduce((sum, count) => sum + count) };
}

async function runRound(contenders: Contender[]): Promise<Round> {
  const before = ticks();
  const stepMs: Round['stepMs'] = new Map();
  for (const contender of contenders) stepMs.set(contender, await contender.takeTurn());
  const after = ticks();
  return { stolen: (after.stolen - before.stolen) / (after.all - before.all), stepMs };
}

/** Step times play no part in which are kept. */
export async function calmestRounds(contenders: Contender[], count: number): Promise<Round[]> {
  const rounds: Round[] = [];
  const calm = (): number => rounds.filter(({ stolen }) => stolen <= MOST_STOLEN).length;
  while (calm() < count && rounds.length < MOST_TRIES_A_ROUND * count)
    rounds.push(await runRound(contenders));
  return rounds.sort((a, b) => a.stolen - b.stolen).slice(0, count);
}

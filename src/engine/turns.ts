/** A thread has one engine at a time, so a program's runs and predictions that overlap on it take turns. */
import { setImmediate as afterEvents } from 'node:timers/promises';
import { engineResumer } from './choose.ts';

const waiting: Array<() => void> = [];
let isTaken = false;

async function take(): Promise<void> {
  if (isTaken) await new Promise<void>((resolve) => waiting.push(resolve));
  isTaken = true;
}

function handOn(): void {
  const next = waiting.shift();
  if (next) next();
  else isTaken = false;
}

/** `body` starts or resumes the engine that it needs. */
export async function inTurn<Result>(body: () => Promise<Result>): Promise<Result> {
  await take();
  try {
    return await body();
  } finally {
    handOn();
  }
}

/** Lets in the event loop, then whoever is waiting, and comes back to the same engine. */
export async function nextTurn(): Promise<void> {
  await afterEvents();
  if (waiting.length === 0) return;
  const resume = engineResumer();
  handOn();
  await take();
  await resume();
}

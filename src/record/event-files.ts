/** The tensorboard/ folder: one event file for each time the run was started. */
import { existsSync, readdirSync, readFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { replaceFile, writing } from '../checkpoint/durable.ts';
import { AppendFile } from './append-file.ts';
import { type EventHeading, headingOf } from './event-encoding.ts';
import { frame, unframe } from './tfrecord.ts';

// TensorBoard reads files in name order. A counter keeps that order where hosts' clocks would not.
const FILE_NAME = /^events\.out\.tfevents\.(\d+)\.trainer$/;

function eventFiles(folder: string): string[] {
  return existsSync(folder) ? readdirSync(folder).filter((name) => FILE_NAME.test(name)) : [];
}

export function filterEvents(folder: string, keep: (event: EventHeading) => boolean): void {
  for (const name of eventFiles(folder)) {
    const bytes = readFileSync(join(folder, name));
    const kept = Buffer.concat([...unframe(bytes)].filter((event) => keep(headingOf(event))).map(frame));
    if (kept.length === bytes.length) continue;
    // TensorBoard would read a leftover with "tfevents" in its name.
    const aside = join(folder, 'rewound');
    replaceFile(aside, [kept]);
    writing(folder, () => renameSync(aside, join(folder, name)));
  }
}

export function startEventFile(folder: string, events: readonly Uint8Array[]): AppendFile {
  const last = Math.max(0, ...eventFiles(folder).map((name) => Number(FILE_NAME.exec(name)?.[1])));
  const file = new AppendFile(
    join(folder, `events.out.tfevents.${String(last + 1).padStart(6, '0')}.trainer`),
  );
  file.append(Buffer.concat(events.map(frame)));
  return file;
}

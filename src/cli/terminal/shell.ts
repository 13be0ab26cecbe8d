/** Commands and paths that a user can paste into a shell. */
import { accessSync, constants } from 'node:fs';
import { basename, delimiter, dirname, join, relative, sep } from 'node:path';
import { printable } from '../../common/printable.ts';

const PLAIN_WORD = /^[\w@%+:,./-][\w@%+=:,./-]*$/;

function quote(word: string): string {
  if (PLAIN_WORD.test(word)) return word;
  if (printable(word) === word) return `'${word.replaceAll("'", "'\\''")}'`;
  // Only $'...' can spell a control character without sending it to the terminal.
  const spell = (byte: number): string =>
    PLAIN_WORD.test(String.fromCharCode(byte))
      ? String.fromCharCode(byte)
      : `\\${byte.toString(8).padStart(3, '0')}`;
  return `$'${Array.from(Buffer.from(word), spell).join('')}'`;
}

export function shellCommand(words: readonly string[]): string {
  return words.map(quote).join(' ');
}

/** An absolute path, made relative if it lies under the working directory. */
export function shortPath(path: string): string {
  const inside = relative(process.cwd(), path) || '.';
  if (inside.split(sep)[0] === '..') return path;
  return inside.startsWith('-') ? `./${inside}` : inside;
}

function pathFolders(): string[] {
  return (process.env.PATH ?? '').split(delimiter).filter(Boolean);
}

export function isOnPath(program: string): boolean {
  return pathFolders().some((folder) => {
    try {
      accessSync(join(folder, program), constants.X_OK);
      return true;
    } catch {
      return false;
    }
  });
}

/** The words that start this program from the user's own shell. */
export function ownCommand(): string[] {
  const script = process.argv[1] ?? 'trainer';
  // npm and npx put node_modules/.bin on the PATH only while they run.
  const isInstalled = pathFolders().includes(dirname(script)) && basename(dirname(script)) !== '.bin';
  return isInstalled ? [basename(script)] : ['node', shortPath(script)];
}

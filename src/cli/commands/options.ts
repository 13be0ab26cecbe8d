/** Options that several commands share. */
import { Option } from 'commander';

/** `--format`, whose default is text. */
export function formatOption(...others: string[]): Option {
  return new Option('--format <format>', 'how to report').choices(['text', ...others]).default('text');
}

export function allowCodeOption(): Option {
  return new Option('--allow-code', "run the plugins' code that the model folder holds");
}

export function setOption(): Option {
  return new Option(
    '--set <key.path=value>',
    'change one key of the recipe; the value is YAML (repeatable)',
  ).argParser((value: string, earlier: string[] = []): string[] => [...earlier, value]);
}

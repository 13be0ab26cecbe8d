import { type Command, InvalidArgumentError, Option } from 'commander';
import { parseDuration } from '../../recipe/interval.ts';
import { isSize, parseSize } from '../../recipe/size.ts';
import { DEFAULT_SETTINGS as DEFAULTS, type ServeSettings } from '../../run/serve/settings.ts';
import { numberWhere, wholeNumber } from './number-options.ts';
import { allowCodeOption } from './options.ts';

/** A body becomes one string, and V8's longest is about twice this. */
const LARGEST_BODY = 256_000_000;
const LONGEST_TIMEOUT_SECONDS = 86_400;

/** An empty host would mean every address. */
function host(text: string): string {
  if (text.trim() === '') throw new InvalidArgumentError('Give an address, such as 127.0.0.1 or 0.0.0.0.');
  return text;
}

function bodySize(text: string): number {
  const bytes = isSize(text) ? Math.floor(parseSize(text)) : 0;
  if (bytes > 0 && bytes <= LARGEST_BODY) return bytes;
  throw new InvalidArgumentError(`Give a size such as 500kB or 20MB, up to ${LARGEST_BODY / 1e6}MB.`);
}

function timeout(text: string): number {
  const seconds = parseDuration(text);
  if (seconds !== undefined && seconds <= LONGEST_TIMEOUT_SECONDS) return seconds;
  throw new InvalidArgumentError('Give a duration such as 10s or 2m, up to 1d.');
}

const port = numberWhere(
  (value) => Number.isInteger(value) && value >= 0 && value <= 65_535,
  'a port, 0 to 65535',
);
const wait = numberWhere((value) => value >= 0 && value <= 10_000, 'milliseconds, 0 to 10000');

export function defineServe(program: Command): void {
  program
    .command('serve')
    .description('answer POST /predict over HTTP')
    .argument('<model-dir>', "a run's model/ folder")
    .option('--host <address>', 'the address to listen on', host, DEFAULTS.host)
    .option('--port <number>', '0 takes any free port', port, DEFAULTS.port)
    .option('--batch-size <rows>', 'the most rows computed together', wholeNumber(1), DEFAULTS.batchSize)
    .option(
      '--batch-wait <ms>',
      'how long a request may wait for its batch to fill',
      wait,
      DEFAULTS.batchWait,
    )
    .option('--max-queue <requests>', 'answer 503 beyond this many', wholeNumber(1), DEFAULTS.maxQueue)
    .option('--max-rows <rows>', 'the most rows in a request', wholeNumber(1), DEFAULTS.maxRows)
    .addOption(
      new Option('--max-body <size>', 'the largest request')
        .argParser(bodySize)
        .default(DEFAULTS.maxBody, `${DEFAULTS.maxBody / 1e6}MB`),
    )
    .addOption(
      new Option('--client-timeout <duration>', 'how long a client may take to send a request')
        .argParser(timeout)
        .default(DEFAULTS.clientTimeout, `${DEFAULTS.clientTimeout}s`),
    )
    .option('--threads <count>', 'threads for the model (default: one a core)', wholeNumber(1))
    .addOption(allowCodeOption())
    .action(async (modelFolder: string, settings: ServeSettings) => {
      const { serveUntilInterrupted } = await import('../serve.ts');
      process.exitCode = await serveUntilInterrupted(modelFolder, settings);
    });
}

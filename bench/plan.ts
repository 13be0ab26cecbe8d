/** Compares the peak memory that `trainer plan` foresees with what a whole run then takes. */
import { Command } from 'commander';
import { CASES, foreseenAndMeasured } from './plan-cases.ts';
import { mebibytes, percent, printTable, type Row } from './table.ts';

function* measureAll(only: RegExp): Generator<Row> {
  for (const name of Object.keys(CASES).filter((name) => only.test(name))) {
    const { parameters, foreseen, measured } = foreseenAndMeasured(name);
    yield {
      Case: name,
      Parameters: `${(parameters / 1e6).toFixed(1)}M`,
      'Plan, MiB': mebibytes(foreseen),
      'Run, MiB': mebibytes(measured),
      'Plan/run': percent(foreseen / measured),
    };
  }
}

const command = new Command('npm run bench:plan --')
  .description('Needs 4 GiB of memory. The pretrained cases need SST2_MODEL and SST2_DATA.')
  .argument('[pattern]', 'only the cases whose names match', '')
  .parse();
printTable('The highest peak of any rank.', measureAll(new RegExp(command.processedArgs[0])));

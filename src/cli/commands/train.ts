import type { Command } from 'commander';
import type { TrainOptions } from '../train.ts';
import { setOption } from './options.ts';

/** Training has no word of its own: it is what the program does when no command is named. */
export function defineTrain(program: Command): void {
  program
    .option('--params <file>', 'the recipe to run')
    .addOption(setOption())
    .option('--output <dir>', "the run's folder")
    .option(
      '--stop-after <steps|duration>',
      'save and stop after this much more training, such as 500 or 10m',
    )
    .option('--fresh', 'move an earlier run aside and start again')
    .option('--profile', 'print the time by phase and by kernel, and write a Chrome trace')
    .hook('preSubcommand', (_, command): void => {
      const stray = program.options.find(
        (option) => program.getOptionValue(option.attributeName()) !== undefined,
      );
      if (stray)
        program.error(`error: ${stray.long} is for training, and does nothing before '${command.name()}'`);
    })
    // A stray word gets a better message here than commander's count.
    .allowExcessArguments()
    .action(async ({ params, ...options }: TrainOptions & { params?: string }) => {
      const [word] = program.args;
      if (word !== undefined) {
        const commands = program.commands.map((command) => command.name()).join(', ');
        program.error(
          `error: unexpected '${word}'. A recipe goes after --params; the commands are ${commands}.`,
        );
      } else if (params !== undefined) {
        const { train } = await import('../train.ts');
        process.exitCode = await train(params, options);
      } else if (Object.keys(options).length > 0) {
        program.error('error: name the recipe to run with --params <file>');
      } else {
        program.help({ error: true });
      }
    });
}

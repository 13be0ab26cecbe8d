import { type Rule, rule } from './rule.ts';

export const logRules: Rule[] = [
  rule(['log'], ({ log }, { refuse }) => {
    if (!log.tensorboard && (log.snapshot_every ?? 'never') !== 'never') {
      refuse(
        'log.snapshot_every',
        'Snapshots go to TensorBoard, and log.tensorboard is false. Remove one of the two.',
      );
    }
  }),
];

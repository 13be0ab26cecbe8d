import type { Dataset } from '../data/dataset.ts';
import { type Preprocessing, specsOf } from '../data/preprocessing.ts';
import { decodeToken } from '../data/text/tokenizer.ts';
import type { TaskConfig } from '../recipe/recipe.ts';
import { contrastive } from './contrastive.ts';
import { gan } from './gan.ts';
import { headsTask, labelledTask } from './labelled.ts';
import { languageModel } from './language-model.ts';
import { preference } from './preference.ts';
import type { Task } from './task.ts';

/** The recipe's task has decided how the targets were read, so they tell which it is. Prediction needs no `config` or `train`. */
export function buildTask(preprocessing: Preprocessing, config?: TaskConfig, train?: Dataset): Task {
  const { target } = preprocessing;
  switch (target.kind) {
    case 'class':
    case 'value':
    case 'multi-label':
      return labelledTask(target, config, train);
    case 'heads':
      return headsTask(target, config, train);
    case 'embedding':
      return contrastive(target.size, config?.type === 'contrastive' ? config.temperature : 1);
    case 'next-token': {
      const { vocabulary } = specsOf(preprocessing).target as { vocabulary: number };
      const own = config?.type === 'language-model' ? config : undefined;
      return languageModel(vocabulary, (token) => decodeToken(preprocessing, token), own?.top_k, own);
    }
    case 'preference':
      return preference(target.heads, config?.type === 'preference' ? config.margin : 0);
    case 'none':
      return gan();
  }
}

import type { Dataset } from '../data/dataset.ts';
import { type Preprocessing, specsOf, targetScale } from '../data/preprocessing.ts';
import { decodeToken } from '../data/text/tokenizer.ts';
import type { TaskConfig } from '../recipe/recipe.ts';
import { classWeights } from './class-weights.ts';
import { classification } from './classification.ts';
import { languageModel } from './language-model.ts';
import { preference } from './preference.ts';
import { regression } from './regression.ts';
import type { Task } from './task.ts';

/** The recipe's task has decided how the targets were read, so they tell which it is. Prediction needs no `config` or `train`. */
export function buildTask(preprocessing: Preprocessing, config?: TaskConfig, train?: Dataset): Task {
  const topK = config && 'top_k' in config ? config.top_k : undefined;
  const { target } = specsOf(preprocessing);
  switch (target.kind) {
    case 'class': {
      const stated = config?.type === 'classification' ? config.class_weights : undefined;
      return classification(
        target.classes,
        topK,
        stated && train && classWeights(stated, target.classes, train),
      );
    }
    case 'value':
      return regression(target.size, targetScale(preprocessing));
    case 'next-token':
      return languageModel(target.vocabulary, (token) => decodeToken(preprocessing, token), topK);
    case 'preference':
      return preference(target.heads, config?.type === 'preference' ? config.margin : 0);
  }
}

/** The encoders, groups and merge of a model must form one tree. */
import { didYouMean, quote } from '../diagnostic.ts';
import type { ModelConfig } from '../recipe.ts';
import { lastInputs, type MergeConfig } from '../sections/encoders.ts';
import { isInputName } from '../sections/inputs.ts';
import { own } from '../spec.ts';
import { NAME_FORM } from './inputs.ts';
import { type Rule, type RuleContext, rule } from './rule.ts';

type Config = Extract<ModelConfig, { type: 'encoders' }>;
type Refuse = RuleContext['refuse'];

function checkNames({ encoders, groups = {} }: Config, refuse: Refuse): void {
  if (Object.keys(encoders).length === 0)
    refuse('model.encoders', 'model.encoders is empty. Name an encoder.');
  for (const [key, named] of Object.entries({ encoders, groups })) {
    for (const name of Object.keys(named).filter((each) => !isInputName(each)))
      refuse(
        [`model.${key}.${name}`, `model.${key}`],
        `${quote(name)} cannot be a name in model.${key}. ${NAME_FORM}`,
      );
  }
  for (const name of Object.keys(groups).filter((each) => own(encoders, each)))
    refuse(`model.groups.${name}`, `${quote(name)} names an encoder already. Rename the group.`);
}

function checkCount(at: string, { type, inputs: stated }: MergeConfig, count: number, refuse: Refuse): void {
  if (type === 'bilinear' && count !== 2)
    refuse(
      at,
      `bilinear merges two vectors, and gets ${count}.${count > 2 ? ' Merge some in model.groups first.' : ''}`,
    );
  else if (type !== 'concat' && count < 2)
    refuse(at, `${type} merges two vectors or more, and gets one. Remove it.`);
  else if (type === 'film' && !stated)
    refuse(at, `film scales the first of its inputs by the others. List them in order in ${at}.inputs.`);
}

function checkTree(model: Config, refuse: Refuse): void {
  const { encoders, groups = {} } = model;
  const names = Object.keys({ ...encoders, ...groups });
  const readers = new Map<string, string>();
  function visit(at: string, merge: MergeConfig, inputs: string[]): void {
    checkCount(at, merge, inputs.length, refuse);
    for (const [place, name] of inputs.entries()) {
      const [key, group] = [`${at}.inputs.${place}`, own(groups, name)];
      if (!names.includes(name)) {
        refuse(key, `${quote(name)} is neither an encoder nor a group.${didYouMean(name, names)}`);
      } else if (readers.has(name)) {
        refuse(key, `${quote(name)} goes to ${readers.get(name)} already. Merge it once.`);
      } else {
        readers.set(name, at);
        if (group?.inputs) visit(`model.groups.${name}`, group, group.inputs);
        else if (group)
          refuse(`model.groups.${name}`, `model.groups.${name} needs inputs: the names that it merges.`);
      }
    }
  }
  visit('model.merge', model.merge, lastInputs(model));
  for (const name of names.filter((each) => !readers.has(each))) {
    const at = `model.${own(groups, name) ? 'groups' : 'encoders'}.${name}`;
    refuse(
      at,
      `${quote(name)} never reaches model.merge. List it in that merge's inputs, or in those of a group that does.`,
    );
  }
}

export const encoderRules: Rule[] = [
  rule(['model'], ({ model }, { refuse }) => {
    if (model.type !== 'encoders') return;
    checkNames(model, refuse);
    checkTree(model, refuse);
    for (const [name, encoder] of Object.entries(model.encoders)) {
      if (encoder.type !== 'transformer' || encoder.width % encoder.heads === 0) continue;
      const at = `model.encoders.${name}`;
      refuse(
        [`${at}.heads`, `${at}.width`],
        `${at}.heads (${encoder.heads}) must divide its width (${encoder.width}).`,
      );
    }
  }),
];

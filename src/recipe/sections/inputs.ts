import { count, dictionary, type Infer, integer, list, mapping, optional, text } from '../spec.ts';
import { imageKeys } from './images.ts';
import { tokenizer } from './tokenizer.ts';

const column = text('a column name');
const columns = list(column, { unique: true, wrapsItem: true });

const input = mapping({
  features: optional(columns, 'The columns of numbers, categories and dates that make up this input.'),
  categorical: optional(columns, 'Features to treat as categories although they look numeric.'),
  text: optional(
    list(column, { max: 2, unique: true, wrapsItem: true }),
    "This input's column of text, or a pair of them.",
  ),
  tokenizer: optional(
    tokenizer,
    "How the text is cut into tokens. Default: bytes, or a pretrained encoder's own.",
  ),
  max_vocabulary: optional(
    integer(2),
    'The most tokens that the words or characters tokenizer keeps. Default: all.',
  ),
  max_length: optional(count, 'The most tokens of the text that are read. Default: 128.'),
  ...imageKeys,
  chosen: optional(
    columns,
    'For preference: the columns that hold this input for the preferred side, in place of its own. Default: both sides share it.',
  ),
  rejected: optional(columns, 'The same for the other side.'),
});

export const inputs = dictionary(input, "inputs' names");

export type InputConfig = Infer<typeof input>;

/** An input's name is also part of its weights' names, and names it in an exported model. */
export function isInputName(name: string): boolean {
  return /^[A-Za-z]\w{0,63}$/.test(name);
}

/** The columns that prediction reads. */
export function columnsOf({ features, text: texts, image }: InputConfig): string[] {
  return [features ?? texts ?? image ?? []].flat();
}

/** The columns that training reads: one list or, where a pair's sides differ, one for each. */
export function sidesOfInput(config: InputConfig): string[][] {
  return config.chosen && config.rejected ? [config.chosen, config.rejected] : [columnsOf(config)];
}

/** Every column that lists image files. */
export function imageColumnsOf(data: { image?: string; inputs?: Record<string, InputConfig> }): string[] {
  const all: InputConfig[] = data.inputs ? Object.values(data.inputs) : [{ image: data.image }];
  return all.filter(({ image }) => image !== undefined).flatMap((config) => sidesOfInput(config).flat());
}

const INPUT_KEY =
  /\bdata\.(?=(features|categorical|text|tokenizer|max_vocabulary|max_length|image|pixels|augment)\b)/g;

/** A message or a key path about the data's only input, as one about the input called `name`. */
export function aboutInput(name: string, message: string): string {
  return message.replace(INPUT_KEY, () => `data.inputs.${name}.`);
}

/**
 * Cuts a text into words for a tokenizer.json of the SentencePiece kind, such as Llama 2's or T5's. The library takes
 * such a text as one word, which costs some hundred bytes a character, misses its cache, and can overflow the stack.
 */

interface PreTokenizer {
  type: string;
  /** Of Metaspace: what stands for a space, and whether each starts a word. */
  replacement?: string;
  split?: boolean;
  pretokenizers?: PreTokenizer[];
}

interface Model {
  type?: string;
  /** A list, with scores, in a Unigram model. */
  vocab: Record<string, number> | Array<[token: string, score: number]>;
  ignore_merges?: boolean;
  end_of_word_suffix?: string | null;
  continuing_subword_prefix?: string | null;
}

/** A space and a line end. */
const WORD_STARTS = ['▁', '\n'];

/** As Oniguruma, whose patterns a tokenizer.json holds, writes it. */
function escaped(character: string): string {
  return `\\x{${character.codePointAt(0)?.toString(16)}}`;
}

function cutAt(pattern: string): object {
  return { type: 'Split', pattern: { Regex: pattern }, behavior: 'Isolated', invert: false };
}

/** Whether a cut that no token spans leaves the tokens as they are. */
function ignoresCuts(model: Model): boolean {
  if (Array.isArray(model.vocab)) return true;
  return (
    model.type === 'BPE' &&
    !(model.ignore_merges || model.end_of_word_suffix || model.continuing_subword_prefix)
  );
}

/** A pattern for the places before `start` that lie inside no token. */
function freeCutsBefore(start: string, tokens: string[]): string {
  const joined = new RegExp(`.(?=${start})`, 'gsu');
  const before = new Set(tokens.flatMap((token) => token.match(joined) ?? []));
  const exceptions = before.size > 0 ? `(?<![${[...before].map(escaped).join('')}])` : '';
  return `(?=${escaped(start)})${exceptions}`;
}

/** The library overlooks Metaspace's `split`. */
function stepsOf(step: PreTokenizer): Array<PreTokenizer | object> {
  if (step.pretokenizers) return step.pretokenizers.flatMap(stepsOf);
  const splits = step.type === 'Metaspace' && step.split !== false;
  return splits ? [step, cutAt(`(?=${escaped(step.replacement ?? WORD_STARTS[0])})`)] : [step];
}

export function withWords(preTokenizer: PreTokenizer | null, model: Model): object | null {
  const steps = preTokenizer ? stepsOf(preTokenizer) : [];
  const tokens = Array.isArray(model.vocab) ? model.vocab.map(([token]) => token) : Object.keys(model.vocab);
  if (ignoresCuts(model) && tokens.includes(WORD_STARTS[0]))
    steps.push(cutAt(WORD_STARTS.map((start) => freeCutsBefore(start, tokens)).join('|')));
  return steps.length > 1 ? { type: 'Sequence', pretokenizers: steps } : (steps[0] ?? null);
}

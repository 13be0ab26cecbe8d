/** Counted from 1. */
export interface TextPlace {
  line: number;
  column: number;
}

export const START: TextPlace = { line: 1, column: 1 };

/** Where `text` ends, if it starts at `place`. */
export function advance({ line, column }: TextPlace, text: string): TextPlace {
  let lines = 0;
  for (let at = text.indexOf('\n'); at >= 0; at = text.indexOf('\n', at + 1)) lines++;
  return {
    line: line + lines,
    column: lines > 0 ? text.length - text.lastIndexOf('\n') : column + text.length,
  };
}

/** What a page tells its script, as JSON inside each chart's figure. */

export interface Curve {
  /** Ascending. */
  steps: number[];
  /** Null where the value was not finite. */
  values: (number | null)[];
}

export interface Line extends Curve {
  label: string;
  /** In a comparison, which run it is. */
  place: number;
  /** The N of style.css's `--colour-N`. */
  colour: number;
}

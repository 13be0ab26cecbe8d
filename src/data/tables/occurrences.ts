/** Something that may happen in many rows of a split, and is reported once: where first, and how often. */
export class Occurrences {
  count = 0;
  first: string | undefined;

  add(describe: () => string): void {
    this.count++;
    this.first ??= describe();
  }
}

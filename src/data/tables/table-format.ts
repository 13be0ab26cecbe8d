/** What a file's name says of the table in it. */
export function tableFormatOf(file: string): 'csv' | 'jsonl' | undefined {
  if (/\.(jsonl|ndjson)(\.gz)?$/i.test(file)) return 'jsonl';
  // The delimiter is detected from the content, so `csv` serves for all of these.
  return /\.(csv|tsv|tab)(\.gz)?$/i.test(file) ? 'csv' : undefined;
}

/** The delimiter is detected from the content, so `csv` serves for every delimited file. */
export const TABLE_FORMATS = ['csv', 'json', 'jsonl', 'parquet'] as const;
export type TableFormat = (typeof TABLE_FORMATS)[number];

const ENDINGS: Record<TableFormat, RegExp> = {
  csv: /\.(csv|tsv|tab)(\.gz)?$/i,
  json: /\.json(\.gz)?$/i,
  jsonl: /\.(jsonl|ndjson)(\.gz)?$/i,
  parquet: /\.(parquet|parq|pq)(\.gz|\.gzip)?$/i,
};

/** What a file's name says of the table in it. */
export function tableFormatOf(file: string): TableFormat | undefined {
  return TABLE_FORMATS.find((format) => ENDINGS[format].test(file));
}

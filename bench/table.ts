/** Benchmarks print Markdown tables, ready for the docs. */

/** Cells by column title. */
export type Row = Record<string, string>;

function printCells(cells: string[]): void {
  console.log(`| ${cells.join(' | ')} |`);
}

/** Returns what prints each row as it arrives. The first row names the columns. */
export function startTable(caption: string): (row: Row) => void {
  console.log(`${caption}\n`);
  let titles: string[] | undefined;
  return (row) => {
    if (!titles) {
      titles = Object.keys(row);
      printCells(titles);
      printCells(titles.map((title) => '-'.repeat(title.length)));
    }
    printCells(titles.map((title) => row[title].padStart(title.length)));
  };
}

/** A generator can measure as it goes. */
export function printTable(caption: string, rows: Iterable<Row>): void {
  const printRow = startTable(caption);
  for (const row of rows) printRow(row);
  console.log();
}

export function mebibytes(bytes: number): string {
  return (bytes / 2 ** 20).toFixed(0);
}

export function percent(share: number): string {
  return `${(100 * share).toFixed(0)}%`;
}

export interface Shard {
  place: string;
  size: number;
}

/** Where a row of the joined shards came from. */
export function placeInShards(shards: Shard[], row: number): string {
  let [at, left] = [0, row];
  while (left >= shards[at].size) left -= shards[at++].size;
  return `${shards[at].place}: row ${left + 1}`;
}

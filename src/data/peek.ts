/** The first item, and all the items with that one still among them. */
export async function peek<Item>(
  items: AsyncGenerator<Item>,
): Promise<[first: Item | undefined, all: AsyncGenerator<Item>]> {
  const first = await items.next();
  async function* all(): AsyncGenerator<Item> {
    try {
      if (!first.done) yield first.value;
      yield* items;
    } finally {
      await items.return(undefined);
    }
  }
  return [first.done ? undefined : first.value, all()];
}

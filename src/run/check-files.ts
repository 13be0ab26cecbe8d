/** What a run would refuse once it has opened its files, found without an engine. */
import { loadData } from '../data/load.ts';
import type { Recipe } from '../recipe/recipe.ts';
import { drawBlueprint } from './blueprint.ts';
import { loadDataForWeights } from './weights/starting-point.ts';

/** Gives the data's warnings. Any model may need the recipe's plugins, so without them only the data is read. */
export async function checkAgainstFiles(recipe: Recipe, arePluginsLoaded: boolean): Promise<string[]> {
  if (recipe.plugins?.length && !arePluginsLoaded) return (await loadData(recipe)).warnings;
  return drawBlueprint(recipe, await loadDataForWeights(recipe)).data.warnings;
}

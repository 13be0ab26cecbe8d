/** `trainer validate`: checks recipes without running them. */
import { displayName } from '../common/display-name.ts';
import { InputError } from '../common/errors.ts';
import { printable } from '../common/printable.ts';
import { type CheckedRecipe, checkRecipe } from '../recipe/check.ts';
import { type Diagnostic, diagnose, type Fault, render } from '../recipe/diagnostic.ts';
import { discover } from '../recipe/discover.ts';
import { find, placeOf } from '../recipe/yaml/tree.ts';

export interface ValidateOptions {
  format: 'text' | 'json' | 'github';
  checkData?: boolean;
  /** Runs the recipes' plugins, to check their types' options. */
  loadPlugins?: boolean;
}

interface Report {
  files: number;
  errors: number;
  warnings: number;
  diagnostics: Diagnostic[];
  /** YAML files in a folder or glob that are no recipes. */
  skipped: string[];
}

const FORMATTERS: Record<ValidateOptions['format'], (report: Report) => string[]> = {
  text: (report) => [...report.diagnostics.map(render), summary(report)],
  json: (report) => [printable(JSON.stringify(report, null, 2))],
  github: (report) => [...report.diagnostics.map(annotation), summary(report)],
};

/** Gives the exit status. */
export async function validate(
  targets: string[],
  { format, checkData = false, loadPlugins }: ValidateOptions,
): Promise<number> {
  const report = await reportOn(targets, checkData, loadPlugins);
  process.stdout.write(`${FORMATTERS[format](report).join('\n')}\n`);
  return report.errors > 0 ? 2 : 0;
}

export async function reportOn(targets: string[], checkData: boolean, loadPlugins = false): Promise<Report> {
  const discoveries = await Promise.all(targets.map(discover));
  const files = new Set(discoveries.flatMap(({ recipes }) => recipes.map(displayName)));
  const others = new Set(discoveries.flatMap(({ skipped }) => skipped.map(displayName)));
  const loadPlugin = loadPlugins ? (await import('../plugins/load.ts')).loadPlugin : undefined;
  const recipes = [...files].map((file) => checkRecipe(file, [], { loadPlugin }));
  const extended = new Set(recipes.flatMap((recipe) => recipe.files.slice(1)));
  const found: Diagnostic[] = [];
  for (const { faults, files, sound } of recipes) {
    const isBase = extended.has(files[0]);
    for (const fault of faults) {
      const severity = severityOf(fault, isBase, checkData);
      if (severity) found.push(diagnose(fault.place, fault.message, severity));
    }
    if (sound) found.push(...sound.warnings);
    if (sound && checkData) found.push(...(await openData(sound, isBase ? 'warning' : 'error', loadPlugins)));
  }
  const diagnostics = withoutRepeats(found);
  const errors = diagnostics.filter(({ severity }) => severity === 'error').length;
  const skipped = [...others].filter((file) => !files.has(file));
  return { files: files.size, errors, warnings: diagnostics.length - errors, diagnostics, skipped };
}

/** What an extending file can mend does not fail its base; what it leaves unmended fails that file. */
function severityOf(
  { cause }: Fault,
  isBase: boolean,
  checkData: boolean,
): Diagnostic['severity'] | undefined {
  if (cause === 'invalid') return 'error';
  if (isBase) return cause === 'incomplete' ? undefined : 'warning';
  return cause === 'unset-path' && !checkData ? 'warning' : 'error';
}

async function openData(
  { recipe, tree }: NonNullable<CheckedRecipe['sound']>,
  severity: Diagnostic['severity'],
  arePluginsLoaded: boolean,
): Promise<Diagnostic[]> {
  const place = placeOf(find(tree, 'data').node);
  if (recipe.data.reader?.digest === '')
    return [
      diagnose(place, 'The data was not read, since a plugin reads it. Add --load-plugins.', 'warning'),
    ];
  const { checkAgainstFiles } = await import('../run/check-files.ts');
  const { keyPathOf } = await import('../run/job.ts');
  try {
    const warnings = await checkAgainstFiles(recipe, arePluginsLoaded);
    return warnings.map((warning) => diagnose(place, warning, 'warning'));
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return [diagnose(placeOf(find(tree, keyPathOf(error) ?? 'data').node), error.message, severity)];
  }
}

/** A fault in a base shows up in every file that extends it. */
function withoutRepeats(diagnostics: Diagnostic[]): Diagnostic[] {
  const unique = new Map<string, Diagnostic>();
  for (const diagnostic of diagnostics) {
    const { file, line, column, message } = diagnostic;
    const identity = JSON.stringify([file, line, column, message]);
    if (unique.get(identity)?.severity !== 'error') unique.set(identity, diagnostic);
  }
  return [...unique.values()];
}

function summary({ files, errors, warnings, skipped }: Report): string {
  const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;
  const others = skipped.length > 0 ? ` Skipped ${counted(skipped.length, 'other YAML file')}.` : '';
  return `${counted(files, 'recipe')} checked: ${counted(errors, 'error')}, ${counted(warnings, 'warning')}.${others}`;
}

/** A GitHub Actions workflow command, escaped so that a recipe's text cannot start another. */
function annotation({ severity, file, line, column, message }: Diagnostic): string {
  const property = printable(file).replace(/[%\n:,]/g, encodeURIComponent);
  const data = printable(message).replace(/[%\n]/g, encodeURIComponent);
  return `::${severity} file=${property},line=${line},col=${column}::${data}`;
}

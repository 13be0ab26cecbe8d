import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { DESCRIPTION_FILE, locateModelFolder, WEIGHTS_FILE } from '../../checkpoint/model-folder.ts';
import { digestOfFile } from '../../data/store/file-digest.ts';
import { TOKENIZER_FILE } from '../../data/text/tokenizer-file.ts';
import { CONFIG_FILE } from '../../models/pretrained/hub-config.ts';
import { distillOf } from '../../recipe/heads.ts';
import type { Recipe } from '../../recipe/recipe.ts';

export const TEACHER_KEY = 'task.distill.teacher';

/** The files that decide what the teacher says. */
export function digestTeacher({ task }: Recipe): { key: string; path: string; sha256: string }[] {
  const distill = distillOf(task);
  if (!distill) return [];
  const folder = locateModelFolder(distill.teacher);
  return [DESCRIPTION_FILE, WEIGHTS_FILE, CONFIG_FILE, TOKENIZER_FILE]
    .map((name) => join(folder, name))
    .filter((path) => existsSync(path))
    .map((path) => ({ key: TEACHER_KEY, path, sha256: digestOfFile(path) }));
}

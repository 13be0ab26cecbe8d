/** Opens real runs' reports in Chromium. */
import { execFileSync } from 'node:child_process';
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { type Browser, chromium, type Page } from 'playwright-core';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { printable } from '../../src/common/printable.ts';
import { scratch, trainer } from '../support/cli.ts';
import { trainHere, trainOnWorkers } from '../support/runs.ts';
import { assertClose, sampleFolder } from '../support/samples.ts';

const ATTACK = '</script></title></pre>"\'><img src=x onerror=alert(1)><!--&amp;\x1b[31m\u202e';
const LABELS = [`a${ATTACK}`, '__proto__', 'z</td><td>$&'];
/** A name may hold no slash or escape. */
const NAME = ATTACK.replaceAll('/', '').replace('\x1b', '\x9b');

function hostileFolder() {
  const rows = Array.from({ length: 60 }, (_, row) =>
    JSON.stringify({ [`x${ATTACK}`]: row % 7, kind: `${row % 2}${ATTACK}`, label: LABELS[row % 3] }),
  );
  const recipe = {
    name: NAME,
    threads: 1,
    data: { train: '<b>&.jsonl', validation: '<b>&.jsonl', label: 'label' },
    model: { type: 'mlp', hidden: [4] },
    precision: { type: 'fp32', loss_scale: 'dynamic' },
    train: { steps: 40, batch_size: 8 },
    log: { every: 1 },
  };
  return scratch({ '<b>&.jsonl': rows.join('\n'), 'recipe.yml': JSON.stringify(recipe) });
}

function succeed(folder: string, args: string[]) {
  const { status, stdout, stderr } = trainer(folder, args);
  assert.is(status, 0, stderr);
  assert.is(printable(stdout + stderr), stdout + stderr, 'the terminal gets only text');
  return stdout;
}

let browser: Browser;
const folder = hostileFolder();

test.before(async () => {
  const executablePath = execFileSync('sh', ['-c', 'command -v chromium'], { encoding: 'utf8' }).trim();
  browser = await chromium.launch({ executablePath });
});
test.after(() => browser.close());

/** Fails on any message, dialog, request or element that the data smuggled in. */
async function visit(file: string, check: (page: Page) => Promise<void>) {
  const page = await browser.newPage({ offline: true });
  const url = pathToFileURL(file).href;
  const trouble: string[] = [];
  page.on('console', (message) => trouble.push(message.text()));
  page.on('pageerror', (error) => trouble.push(error.message));
  page.on('dialog', (dialog) => {
    trouble.push('a dialog');
    return dialog.dismiss();
  });
  page.on('request', (request) => request.url() === url || trouble.push(request.url()));
  await page.goto(url);
  await check(page);
  assert.is(await page.locator('img:not([src^="data:image/png"]), main b').count(), 0);
  assert.equal(trouble, []);
  await page.close();
}

const texts = (page: Page, selector: string) => page.locator(selector).allTextContents();
const firstChart = (page: Page) =>
  page
    .locator('canvas')
    .first()
    .evaluate((canvas: HTMLCanvasElement) => canvas.toDataURL());

async function tooltipLabels(page: Page) {
  await page.locator('.u-over').first().hover();
  await page.locator('.tooltip .key').first().waitFor();
  return texts(page, '.tooltip .key');
}

test('a run’s page shows its numbers, and its hostile text as text', async () => {
  assert.match(
    succeed(folder, ['--params', 'recipe.yml', '--output', 'runs/a']),
    /report +runs\/a\/report.html/,
  );
  const results = JSON.parse(readFileSync(join(folder, 'runs/a/results/validation.json'), 'utf8'));
  await visit(join(folder, 'runs/a/report.html'), async (page) => {
    assert.is(await page.title(), printable(NAME));
    assert.equal(await texts(page, 'h1'), [printable(NAME)]);
    assert.equal(await texts(page, '.matrix tbody th'), LABELS.toSorted().map(printable));
    assert.equal((await texts(page, '.matrix tbody td')).map(Number), results.confusion_matrix.counts.flat());
    assertClose(
      (await texts(page, '.tiles dd')).slice(0, 2).map(Number),
      [results.loss, results.accuracy],
      5e-5,
    );
    assert.is((await texts(page, '.fields dt'))[0], printable(`x${ATTACK}`));
    assert.is((await texts(page, '.fields dd'))[1].slice(1), printable(ATTACK));
    assert.match((await texts(page, '.mistakes .note'))[0], /<b>&\.jsonl:\d+$/);
    assert.equal(await texts(page, '.recipe'), [
      printable(readFileSync(join(folder, 'runs/a/recipe.yml'), 'utf8')),
    ]);

    const titles = await texts(page, '.chart h3');
    for (const title of ['Loss', 'Validation accuracy', 'Learning rate', 'Loss scale', 'Rows a second'])
      assert.ok(titles.includes(title), title);
    assert.is(await page.locator('canvas').count(), titles.length);
    assert.equal(await tooltipLabels(page), ['train', 'validation']);

    const linear = await firstChart(page);
    await page.getByLabel('log', { exact: true }).first().check();
    assert.is.not(await firstChart(page), linear);
    const background = () => page.evaluate('getComputedStyle(document.body).backgroundColor');
    const light = await background();
    await page.emulateMedia({ colorScheme: 'dark' });
    assert.is.not(await background(), light);
    await page.setViewportSize({ width: 360, height: 700 });
    assert.is(await page.evaluate('document.documentElement.scrollWidth'), 360);
  });
});

test('a folder of many runs starts with ten drawn, and shows how they differ', async () => {
  const recipe = readFileSync(join(folder, 'runs/a/recipe.yml'), 'utf8');
  for (let copy = 1; copy <= 11; copy++) {
    const run = join(folder, `runs/b${copy}${NAME}`);
    cpSync(join(folder, 'runs/a'), run, { recursive: true });
    writeFileSync(
      join(run, 'recipe.yml'),
      recipe.replace('label: label', `label: ${JSON.stringify(ATTACK)}`),
    );
  }
  assert.is(succeed(folder, ['report', 'runs']), 'runs/report.html\n');
  await visit(join(folder, 'runs/report.html'), async (page) => {
    const names = await texts(page, '.runs .key');
    assert.equal(names.slice(0, 2), ['a', printable(`b1${NAME}`)]);
    assert.equal(await texts(page, '.differences code'), ['data.label']);
    assert.equal((await texts(page, '.differences td')).slice(0, 2), ['label', printable(ATTACK)]);
    assert.equal(await tooltipLabels(page), names.slice(0, 10));
    await page.locator('[name=every-run]').check();
    await page.locator('[name=run]').first().uncheck();
    assert.equal(await tooltipLabels(page), names.slice(1));
  });
});

test('thumbnails load under the page’s policy, and a script that is not its own does not run', async () => {
  const run = await trainHere('cnn', ['train.steps=1']);
  const file = join(run.folder, 'out/report.html');
  await visit(file, async (page) => {
    assert.is(await page.evaluate('document.querySelector(".mistakes img").naturalWidth'), 8);
  });
  writeFileSync(
    file,
    readFileSync(file, 'utf8').replace('<main>', '<script>document.title = "ran"</script><main>'),
  );
  const page = await browser.newPage({ offline: true });
  await page.goto(pathToFileURL(file).href);
  assert.is(await page.title(), 'cnn');
});

test('the worst mistakes are the same on three workers as on one', async () => {
  const changes = [`data.test=${join(sampleFolder(), 'train.csv')}`, 'train.steps=3'];
  const alone = await trainHere('mlp', changes);
  const [shared] = await trainOnWorkers([
    { sample: 'mlp', changes: [...changes, 'strategy={type: sharded, workers: 3}'] },
  ]);
  const [expected, actual] = [alone, shared].map((run) =>
    run.json('results/test-mistakes.json').mistakes.map(({ row, fields }) => ({ row, fields })),
  );
  assert.is(expected.length, 24);
  assert.equal(actual, expected);
});

test.run();

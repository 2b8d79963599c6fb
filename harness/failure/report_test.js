// The report pages in headless Chromium. scripts/test-report.sh runs this.
'use strict';

const assert = require('node:assert/strict');
const {spawnSync} = require('node:child_process');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const {after, before, test} = require('node:test');
const {chromium} = require('playwright-core');

const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'linstress-'));
let browser;

before(async () => {
  browser = await chromium.launch({executablePath: process.env.CHROMIUM});
});
after(async () => {
  await browser.close();
  fs.rmSync(folder, {recursive: true});
});

// `program` is another that is built beside it.
function linstress(words, program = 'linstress') {
  return spawnSync(
             path.join(path.dirname(process.env.LINSTRESS), program),
             words.split(' '), {cwd: folder})
      .status;
}

// Fails on any console error, and on any request but for the page itself.
async function withPage(file, use) {
  const page = await browser.newPage({viewport: {width: 1240, height: 860}});
  const url = `file://${folder}/${file}`;
  const problems = [];
  page.on('console', (message) => problems.push(message.text()));
  page.on('pageerror', (error) => problems.push(error.message));
  page.on(
      'request',
      (request) => request.url() === url || problems.push(request.url()));
  await page.goto(url);
  await use(page);
  if (process.env.SCREENSHOTS) {
    await page.screenshot({
      path: path.join(
          process.env.SCREENSHOTS, file.replaceAll('/', '-') + '.png'),
      fullPage: true,
    });
  }
  assert.deepEqual(problems, []);
}

test(
    'a bundle opens on its violation, and steps through its schedule',
    async () => {
      assert.equal(
          linstress(
              'run --target cf-tree:delete-ignores-rem --seed 4 --duration 5m'),
          1);
      await withPage('out/failure-4/report.html', async (page) => {
        assert.match(await page.textContent('.summary'), /cannot be placed/);
        const blocked = await page.locator('.blocked rect').boundingBox();
        assert.ok(
            blocked.x + blocked.width > 0 && blocked.x + blocked.width < 1240);
        assert.ok(await page.locator('.point').count() > 0);

        const shown = await page.locator('.operation').count();
        const key = await page.inputValue('#key');
        await page.selectOption('#key', '');
        assert.ok(await page.locator('.operation').count() > shown);
        await page.selectOption('#key', key);
        await page.click('text=Zoom out');
        assert.ok(
            (await page.locator('.blocked rect').boundingBox()).width <
            blocked.width);
        await page.click('text=Zoom in');
        await page.click('text=Go to the failure');
        assert.match(
            await page.textContent('body'), /Left out: the other [0-9,]+/);

        const seen = new Set();
        const steps = await page.locator('.steps tbody tr').count();
        for (let step = 1; step < steps; ++step) {
          await page.keyboard.press('ArrowRight');
          assert.equal(
              await page.locator('.steps .current')
                  .evaluate((row) => row.sectionRowIndex),
              step);
          for (const mark
                   of ['.locked', '.deleted', '.removed', '.edge.back',
                       '.visitor']) {
            if (await page.locator(`.tree ${mark}`).count() > 0) seen.add(mark);
          }
        }
        assert.equal(seen.size, 5);
        await page.keyboard.press('Home');
        assert.equal(await page.locator('.tree .removed').count(), 0);
        await page.locator('.steps tr', {hasText: '.rem := true'})
            .first()
            .click();
      });
    });

test('a step of instrumented code shows its source', async () => {
  linstress('explore --target mutex:early --seed 3', 'instrumented_program');
  await withPage('out/failure-3/report.html', async (page) => {
    await page.locator('.steps tr', {hasText: 'unlock'}).first().click();
    assert.match(
        await page.textContent('.source b'), /^locked_sets.cc:[0-9]+ /);
    assert.match(
        await page.textContent('.source .current'), /hold.unlock\(\);/);
  });
});

test('text from a history stays text', async () => {
  const key = '</script><b>';
  const thread = '<img src=x onerror=alert(1)>';
  fs.writeFileSync(
      path.join(folder, 'hostile.jsonl'),
      [1, 3]
          .map((call) => JSON.stringify({
            thread,
            op: 'insert',
            key,
            result: true,
            call,
            return: call + 1
          }))
          .join('\n'));
  assert.equal(linstress('check hostile.jsonl --report hostile.html'), 1);
  await withPage('hostile.html', async (page) => {
    assert.ok(
        (await page.textContent('.summary')).includes(`insert("${key}")`));
    await page.hover('.witness rect', {position: {x: 2, y: 2}});
    assert.match(
        await page.textContent('.tip'),
        /<\/script><b>[^]*state after it: present/);
    assert.equal(await page.locator('b, img').count(), 0);
  });
});

test('a deadlock shows its pending operations and stacks', async () => {
  assert.equal(
      linstress(
          'run --target cf-tree:backtrack-keeps-lock --seed 2 --duration 5m'),
      1);
  await withPage('out/failure-2/report.html', async (page) => {
    assert.ok(await page.locator('.operation.pending').count() > 0);
    assert.match(await page.textContent('pre'), /lock/);
  });
});

test('the tuning page has a curve for each profile, and the sites', async () => {
  assert.equal(
      linstress(
          'tune --target cf-tree:rotate-f7-first --compare default,light,off ' +
          '--trials 8 --limit 0.3s --duration 1s --seed 1'),
      0);
  await withPage('out/tune.html', async (page) => {
    assert.equal(await page.locator('.curve').count(), 2 * 3);
    assert.match(await page.textContent('body'), /d2\.lock/);
  });
});

test('the page of a mutation shows its survivors by line', async () => {
  linstress(
      'mutate --target treiber --seed 1 --schedules 2000', 'reordered_program');
  await withPage('out/mutate.html', async (page) => {
    assert.equal(await page.locator('.line:visible').count(), 4);
    await page.getByLabel('Only the survivors').check();
    assert.match(
        await page.locator('.line:visible').innerText(),
        /popped_\.exchange[^]*SURVIVED/);
  });
});

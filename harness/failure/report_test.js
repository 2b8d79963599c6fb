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
// The tests share one page, since opening one takes longer than most of them.
let page;
let problems = [];
let requested = [];

before(async () => {
  browser = await chromium.launch({executablePath: process.env.CHROMIUM});
  page = await browser.newPage();
  page.on('console', (message) => problems.push(message.text()));
  page.on('pageerror', (error) => problems.push(error.message));
  page.on('request', (request) => requested.push(request.url()));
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

function read(file) {
  return fs.readFileSync(path.join(folder, file), 'utf8');
}

function write(file, text) {
  fs.writeFileSync(path.join(folder, file), text);
}

// Returns the report of a command that fails. Each command runs only once.
function reportOf(command, program) {
  const out = command.replaceAll(/\W+/g, '-');
  if (!fs.existsSync(path.join(folder, out)))
    assert.equal(linstress(`${command} --seed 3 --out ${out}`, program), 1);
  return `${out}/failure-3/report.html`;
}

function explored(target) {
  return target.startsWith('cf-tree') ?
      reportOf(`explore --target ${target} --duration 5m`) :
      reportOf(
          `explore --target ${target} --duration 5m`, 'instrumented_program');
}

// Returns the report of a history that is not linearizable. Each operation is
// [thread, op, key, result, call, return].
function checked(name, operations) {
  const lines = operations.map(
      ([thread, op, key, result, call, end]) =>
          JSON.stringify({thread, op, key, result, call, return: end}));
  write(`${name}.jsonl`, lines.join('\n'));
  assert.equal(linstress(`check ${name}.jsonl --report ${name}.html`), 1);
  return `${name}.html`;
}

// Keys 1 and 2 fail, far from each other and from the ends, and key 3 is legal.
// A long operation spans the failure of key 1.
function twoFailingKeys() {
  const operations = [[3, 'contains', 1, false, 5, 795]];
  for (let i = 0; i < 80; ++i) {
    operations.push(
        [0, 'contains', 1, i === 40, 10 * i, 10 * i + 1],
        [1, 'contains', 2, i === 60, 10 * i + 2, 10 * i + 3],
        [2, i % 2 ? 'delete' : 'insert', 3, true, 10 * i + 4, 10 * i + 6]);
  }
  return checked('two-keys', operations);
}

// Returns a copy of a page, with its data changed by `change`.
function withData(file, name, change) {
  write(
      name,
      read(file).replace(
          /(json">)(.*?)(<\/script>)/s, (_, open, json, close) => {
            const data = JSON.parse(json);
            change(data);
            return open + JSON.stringify(data) + close;
          }));
  return name;
}

// Fails on any console error, and on any request but for the page itself.
async function withPage(file, use, {width = 1280, height = 800} = {}) {
  const url = `file://${folder}/${file}`;
  await page.goto('about:blank');
  await page.setViewportSize({width, height});
  problems = [];
  requested = [];
  await page.goto(url);
  await use();
  if (process.env.SCREENSHOTS) {
    await page.screenshot({
      path: path.join(
          process.env.SCREENSHOTS, file.replaceAll('/', '-') + '.png'),
      fullPage: true,
    });
  }
  assert.deepEqual(requested.filter((one) => one !== url), []);
  assert.deepEqual(problems, []);
}

// A real click would scroll to the button, and wait for it to be enabled.
function press(label) {
  return page.evaluate(
      (text) => [...document.querySelectorAll('button')]
                    .find((one) => one.textContent === text)
                    .click(),
      label);
}

async function leaveAndComeBack() {
  await page.goto('about:blank');
  await page.goBack();
  await settle();
}

// Waits until the page has had the events of a scroll.
function settle() {
  return page.evaluate(
      () => new Promise(
          (done) => requestAnimationFrame(() => requestAnimationFrame(done))));
}

function boxOf(selector) {
  return page.evaluate(
      (one) => document.querySelector(one).getBoundingClientRect().toJSON(),
      selector);
}

async function assertOnScreen(selector) {
  const {left, top, right, bottom} = await boxOf(selector);
  const {width, height} = page.viewportSize();
  assert.ok(
      left >= 0 && top >= 0 && right > left && right <= width &&
          bottom <= height,
      `${selector} is at ${[left, top, right, bottom]}`);
}

// `edges` are those of the element that must be in the timeline's view.
async function assertInTimeline(selector, edges = ['left', 'right']) {
  const view = await boxOf('#timeline');
  const box = await boxOf(selector);
  for (const edge of edges) {
    assert.ok(
        box[edge] >= view.left && box[edge] <= view.right + 2,
        `the ${edge} of ${selector} is at ${box[edge]}`);
  }
}

async function assertNoSidewaysScroll(selector) {
  const hidden =
      await page.$eval(selector, (one) => one.scrollWidth - one.clientWidth);
  assert.equal(hidden, 0, selector);
}

function squeeze(text) {
  return text.trim().replaceAll(/\s+/g, ' ');
}

// These are a failure of each kind: its target, a line of its lead or its fix
// in witness.txt, and the line of source that its page opens on.
const KINDS = {
  'non-linearizable': ['mutex:early', /was stopped/, /hold\.unlock\(\);/],
  'data-race': ['unpublished', /^fix: /m, /next/],
  'crash': ['reads-null', /meanwhile/, /return \*pointer;/],
  'deadlock': ['lost-wake-up', /^  then/m, /\.wait\(/],
  'hang': ['grace:broken', /^hang: /m, /continue;/],
};

for (const [kind, [target, told, line]] of Object.entries(KINDS)) {
  test(`the report of a ${kind} failure can be read and used`, async (t) => {
    const report = explored(target);
    const witness = read(report.replace('report.html', 'witness.txt'));
    await withPage(report, async () => {
      assert.equal(await page.textContent('.badge'), kind);

      await t.test('it opens on its source', async () => {
        await assertOnScreen('.source');
        assert.match(await page.textContent('.source .current'), line);
      });

      await t.test('it has the lead and the fix of witness.txt', async () => {
        assert.match(witness, told);
        const lead =
            witness.match(/^.*(was stopped|old value).*:\n( {2}.*\n)+/gm) ?? [];
        // The page has a step's function in the source pane.
        assert.deepEqual(
            (await page.locator('.episode').allInnerTexts()).map(squeeze),
            lead.map(
                (text) => squeeze(text.replaceAll(/(:\d+) in \S+/g, '$1'))));
        for (const advice of witness.match(/^(fix|memory): .*/gm) ?? []) {
          assert.ok((await page.textContent('.advice')).includes(advice));
          await assertOnScreen('.advice');
        }
      });

      await t.test('a thread has one name', async () => {
        const lanes = await page.locator('.frame > svg text').allTextContents();
        const columns =
            await page.locator('.steps td:nth-child(2)').allTextContents();
        assert.ok(lanes.length > 0);
        assert.deepEqual(
            lanes.filter((name) => name !== 'main' && !columns.includes(name)),
            []);
        assert.equal(
            lanes.includes('main'), /Then: |Set-up: (?!none)/.test(witness));
      });

      await t.test('zooming keeps the failure in view', async () => {
        const failure = kind === 'non-linearizable' ? '.blocked' : '.pending';
        for (const label
                 of [...Array(5).fill('Zoom in'),
                     ...Array(5).fill('Zoom out')]) {
          await press(label);
          await assertInTimeline(`${failure}.selected rect`, ['right']);
          await assertInTimeline(`${failure}.selected text`);
        }
      });

      await t.test('the keyboard selects an operation', async () => {
        const position = await page.textContent('#position');
        await page.focus('#timeline');
        await page.keyboard.press('Home');
        assert.equal(
            await page.locator('.operation:first-of-type.selected').count(), 1);
        assert.match(
            await page.textContent('#selection'),
            /history line \d+; called at/);
        assert.equal(await page.textContent('#position'), position);
      });

      await t.test('at 700 pixels nothing is cut off', async () => {
        await page.setViewportSize({width: 700, height: 800});
        await page.evaluate(() => scrollTo(0, 0));
        for (const selector of ['html', '.steps', '.source'])
          await assertNoSidewaysScroll(selector);
        await assertOnScreen('.source .current');
      });
    });
  });
}

test('the lead and the steps go to their source', async () => {
  await withPage(explored('mutex:early'), async () => {
    await page.locator('.episode button', {hasText: 'then'}).press('Enter');
    assert.match(await page.textContent('.source .current'), /hold\.lock\(\);/);
    await page.locator('.steps tr', {hasText: 'unlock'}).first().click();
    assert.match(
        await page.textContent('.source b'), /^locked_sets.cc:[0-9]+ /);
    assert.match(
        await page.textContent('.source .current'), /hold.unlock\(\);/);
  });
});

test('a schedule that is too long is shown as its table', async () => {
  const report =
      withData(explored('mutex:early'), 'long.html', ({schedule}) => {
        Object.assign(schedule, {frames: [], table: 'thread 1 was stopped'});
      });
  await withPage(report, async () => {
    assert.equal(await page.textContent('pre'), 'thread 1 was stopped');
  });
});

test('a failure on real threads opens on its violation', async () => {
  const report = reportOf(
      'run --target cf-tree:delete-ignores-rem --duration 5m --no-pin');
  await withPage(report, async () => {
    assert.match(await page.textContent('.summary'), /cannot be placed/);
    await assertInTimeline('.blocked rect', ['right']);
    assert.ok(await page.locator('.point').count() > 0);
    const shown = await page.locator('.operation').count();
    await page.selectOption('#key', '');
    assert.ok(await page.locator('.operation').count() > shown);
  });
});

test('a crash on real threads has its stacks and its schedule\'s', async () => {
  const report = reportOf(
      'run --target reads-null --duration 5m --no-pin', 'instrumented_program');
  // The page is written again from the stored bundle, with a pinned schedule.
  assert.equal(
      linstress(`replay ${path.dirname(report)}`, 'instrumented_program'), 1);
  await withPage(report, async () => {
    await assertOnScreen('.source');
    assert.match(
        await page.textContent('#schedule'), /found by search[^]*memory: /);
    assert.match(
        await page.innerText('body'),
        /real threads were[^]*Peek[^]*schedule's threads were[^]*crashes:/);
    const plan = read(report.replace('report.html', 'operations.jsonl'));
    const {threads} = JSON.parse(plan.split('\n')[0]);
    assert.doesNotMatch(
        await page.textContent('.frame'), RegExp(`thread ${threads}`));
  });
});

test('a deadlock on real threads shows who waits, and where', async () => {
  const report = reportOf(
      'run --target cf-tree:backtrack-keeps-lock --duration 5m --no-pin');
  await withPage(report, async () => {
    await assertInTimeline('.pending.selected text');
    assert.match(await page.textContent('#selection'), /did not return/);
    assert.match(await page.textContent('pre'), /lock/);
  });
});

test('every key that fails is drawn as failing', async () => {
  await withPage(twoFailingKeys(), async () => {
    assert.deepEqual(
        await page.locator('#key option').allTextContents(),
        ['all', '1 (fails)', '2 (fails)', '3']);
    assert.match(
        await page.textContent('.other-keys'),
        /no legal order for 1 other key/);
    await press('key 2');
    assert.equal(await page.inputValue('#key'), '2');
    await assertInTimeline('.blocked rect');
    assert.match(
        await page.textContent('#selection'),
        /contains\(2\) -> true .* cannot be placed/);
    // What follows the failure is not drawn as legal.
    assert.equal(await page.locator('.unplaced').count(), 19);

    await page.selectOption('#key', '3');
    assert.equal(await page.locator('.blocked, .unplaced').count(), 0);
    await press('Go to the failure');
    assert.equal(await page.inputValue('#key'), '1');
    await assertInTimeline('.blocked rect');
  });
});

test('failing keys are counted, however many or far away', async () => {
  const operations = [];
  for (let i = 0; i < 6000; ++i)
    operations.push([0, 'contains', i, i % 200 === 0, 2 * i, 2 * i + 1]);
  await withPage(checked('many-keys', operations), async () => {
    assert.match(
        await page.textContent('.other-keys'), /29 other keys[^]*9 more keys/);
    await press('key 4000');
    await assertInTimeline('.blocked rect');
    assert.match(
        await page.textContent('#history'), /Left out: the other [0-9,]+/);
  });
});

test('the keyboard pans, zooms, and reads a state', async () => {
  await withPage(twoFailingKeys(), async () => {
    const left = () => page.$eval('#timeline', (view) => view.scrollLeft);
    await page.getByRole('button', {name: 'key 2'}).press('Tab');
    await page.keyboard.press('ArrowLeft');
    assert.match(
        await page.textContent('#selection'),
        /called at 390,[^]*state after it: absent/);
    await page.keyboard.press('ArrowDown');
    assert.match(await page.textContent('#selection'), /thread 3/);
    await page.keyboard.press('ArrowUp');
    assert.match(await page.textContent('#selection'), /thread 0/);

    const start = await left();
    await page.keyboard.press('Shift+ArrowRight');
    assert.ok(await left() > start);
    await page.keyboard.press('Shift+ArrowLeft');
    assert.ok(Math.abs(await left() - start) <= 1);

    const {width} = await boxOf('.selected rect');
    await page.keyboard.press('+');
    assert.ok((await boxOf('.selected rect')).width > width);
    await page.keyboard.press('End');
    await assertInTimeline('.selected rect');
  });
});

test('zooming far keeps the failure, and a long bar its label', async () => {
  await withPage(twoFailingKeys(), async () => {
    const long = '.operation:nth-of-type(2) text';
    for (const [label, times] of [['Zoom out', 12], ['Zoom in', 16]]) {
      for (let i = 0; i < times; ++i) {
        await press(label);
        await assertInTimeline('.blocked rect');
      }
      assert.ok(await page.getByRole('button', {name: label}).isDisabled());
    }
    await page.hover('#timeline', {position: {x: 10, y: 10}});
    await page.keyboard.down('Control');
    await page.mouse.wheel(0, 100);
    await page.keyboard.up('Control');
    await page.waitForSelector('[aria-disabled=false]:text("Zoom in")');
    await assertInTimeline('.blocked rect');

    await page.$eval('#timeline', (view) => view.scrollLeft /= 2);
    await settle();
    assert.equal(await page.textContent(long), 'contains(1) -> false');
    await assertInTimeline(long);
  });
});

test('the tooltip stays on screen, and does not stick', async () => {
  await withPage(twoFailingKeys(), async () => {
    const hover = async () => {
      await settle();
      const {right, top} = await boxOf('.blocked rect');
      await page.mouse.move(right - 4, top + 4, {steps: 2});
      await assertOnScreen('.tip');
    };
    const {top} = await boxOf('.blocked rect');
    await page.setViewportSize({width: 700, height: Math.ceil(top) + 30});
    for (const leave
             of [() => page.mouse.move(1, 1),
                () => page.keyboard.press('Escape'),
                () => press('Zoom out'),
                () => page.$eval('#timeline', (view) => view.scrollLeft += 2),
    ]) {
      await hover();
      await leave();
      await settle();
      assert.ok(await page.locator('.tip').isHidden(), String(leave));
    }
  }, {width: 700});
});

test(
    'after the browser\'s Back, the key is the one that is drawn', async () => {
      await withPage(twoFailingKeys(), async () => {
        await page.focus('#key');
        await page.keyboard.press('End');
        assert.equal(await page.inputValue('#key'), '3');
        await leaveAndComeBack();
        assert.match(
            await page.textContent('.selected'),
            RegExp(`\\(${await page.inputValue('#key')}\\)`));
      });
    });

test('Back and Step are off only at the ends of a schedule', async () => {
  await withPage(explored('mutex:early'), async () => {
    const off = () =>
        page.locator('#schedule [aria-disabled=true]').allTextContents();
    await page.keyboard.press('End');
    assert.deepEqual(await off(), ['Step →']);
    await press('← Back');
    assert.deepEqual(await off(), []);
    assert.match(await page.textContent('#position'), /thread \d: -> true/);
    await page.keyboard.press('Home');
    assert.deepEqual(await off(), ['← Back']);
  });
});

// This runs in the page. It steps through the schedule, and returns what it
// saw.
function walkThroughTree() {
  const overlap = (a, b) => a.left < b.right - 1 && b.left < a.right - 1 &&
      a.top < b.bottom - 1 && b.top < a.bottom - 1;
  const seen = {marks: new Set(), collisions: [], steps: [], lowest: Infinity};
  for (const _ of document.querySelectorAll('.steps tbody tr')) {
    seen.steps.push(document.querySelector('.steps .current').sectionRowIndex);
    for (const mark
             of ['.locked', '.deleted', '.removed', '.edge.back', '.visitor']) {
      if (document.querySelector(`.tree ${mark}`)) seen.marks.add(mark);
    }
    const labels = [...document.querySelectorAll('.node text:not(.name)')];
    const circles = [...document.querySelectorAll('.node circle')];
    for (const label of labels) {
      const box = label.getBoundingClientRect();
      seen.lowest = Math.min(seen.lowest, box.height);
      if ([...circles, ...labels].some(
              (other) => other !== label &&
                  overlap(box, other.getBoundingClientRect())))
        seen.collisions.push(label.textContent);
    }
    document.dispatchEvent(new KeyboardEvent('keydown', {key: 'ArrowRight'}));
  }
  return {...seen, marks: seen.marks.size};
}

for (const fault of ['delete-ignores-rem', 'backtrack-keeps-lock']) {
  test(`the tree of ${fault} can be read at 700 pixels`, async () => {
    await withPage(explored(`cf-tree:${fault}`), async () => {
      assert.match(await page.textContent('.lead'), /was stopped[^]*meanwhile/);
      const seen = await page.evaluate(walkThroughTree);
      assert.deepEqual(seen.steps, [...seen.steps.keys()]);
      assert.equal(seen.marks, 5);
      assert.deepEqual(seen.collisions, []);
      assert.ok(seen.lowest >= 11, `a label is ${seen.lowest} pixels high`);
      for (const selector of ['html', '.steps', '.tree'])
        await assertNoSidewaysScroll(selector);
    }, {width: 700});
  });
}

test('the labels of a crowded tree stay off its nodes', async () => {
  const report = withData(
      explored('cf-tree:delete-ignores-rem'), 'crowded.html', ({schedule}) => {
        // The three nodes that are cut off stand side by side.
        schedule.frames[0].picture =
            [1, 2, 3, 4].map((id) => ({
                               id,
                               name: String(id),
                               rank: -id,
                               left: 0,
                               right: 0,
                               del: true,
                               rem: true,
                               lock: `thread ${id}`,
                               visitors: [`thread ${id}`],
                             }));
        for (const frame of schedule.frames.slice(1)) frame.picture = null;
      });
  await withPage(report, async () => {
    assert.equal(await page.locator('.node.locked').count(), 4);
    assert.deepEqual((await page.evaluate(walkThroughTree)).collisions, []);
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
  await withPage('hostile.html', async () => {
    assert.ok(
        (await page.textContent('.summary')).includes(`insert("${key}")`));
    await page.hover('.witness');
    assert.match(
        await page.textContent('.tip'),
        /<\/script><b>[^]*state after it: present/);
    assert.equal(await page.locator('b, img').count(), 0);
  });
});

function tuned() {
  if (!fs.existsSync(path.join(folder, 'out/tune.html'))) {
    assert.equal(
        linstress(
            'tune --target cf-tree:rotate-f7-first --target cf-tree:rotate-skips-f7 ' +
            '--compare default,light,off --trials 4 --rounds 2 --limit 1m --duration 1s --seed 1'),
        0);
  }
  return 'out/tune.html';
}

test('the tuning page names a winner, and explains its columns', async () => {
  await withPage(tuned(), async () => {
    const winner = await page.textContent('.winner td');
    assert.ok((await page.textContent('.summary'))
                  .startsWith(`The winner is ${winner},`));
    assert.equal(await page.locator('.curve').count(), 2 * 3);
    assert.match(await page.innerText('body'), /Targets[^]*d2\.lock/);
    assert.deepEqual(
        await page.locator('dt').allTextContents(),
        await page.locator('th').allTextContents());
    assert.equal(await page.locator('dd:empty').count(), 0);
    await assertNoSidewaysScroll('html');
  }, {width: 700});
});

// Each profile is its name, its mean and, if the data has one, its gain.
for (const [name, coverage, profiles, sentences] of [
         [
           'a loss', false,
           [['tuned', '2 (1.9 to 2.1)'], ['off', '1 (0.95 to 1.05)']],
           [
             /winner is off, by more/,
             /tuned loses: tuned takes 2 times as long as off/
           ]
         ],
         [
           'a loss of coverage', true,
           [['tuned', '100 (95 to 105)'], ['off', '300 (290 to 310)']],
           [/winner is off, by more/, /tuned loses: off covers 3 times as many/]
         ],
         [
           'a small lead', false,
           [['tuned', '1 (0.5 to 2)'], ['off', '1.2 (0.6 to 2.4)']],
           [
             /winner is tuned, but it does not beat off/,
             /off is within the noise/
           ]
         ],
         [
           'a small lead over the default', false,
           [['tuned', '1 (0 to inf)'], ['adaptive', '1.2 (0 to inf)']],
           [
             /winner is adaptive, the built-in/,
             /tuned is within the noise.*too few trials/
           ]
         ],
         [
           'a lead trial by trial', false,
           [
             ['tuned', '1 (0.5 to 2)'],
             ['adaptive', '1.2 (0.6 to 2.4)', {value: 1.2, low: 1.1, high: 1.3}]
           ],
           [/winner is tuned, by more/, /adaptive loses.*1\.1 to 1\.3/]
         ],
         [
           'no coverage', true, [['off', null], ['tuned', '100 (95 to 105)']],
           [/winner is tuned, by more/, /off loses: it covers no pair/]
         ],
         [
           'no failure', false, [['tuned', null], ['off', null]],
           [/no winner, since no trial failed/]
         ],
]) {
  test(`the tuning page tells of ${name}`, async () => {
    const report = withData(tuned(), 'changed.html', (data) => {
      data.coverage = coverage;
      data.columns =
          ['profile', coverage ? 'pairs per second' : 'seconds to failure'];
      data.series = profiles.map(([name, mean, gain]) => ({
                                   name,
                                   summary: [name, mean ?? '1 (1 to 1)'],
                                   values: mean ? [1] : [],
                                   trials: 1,
                                   gain,
                                 }));
    });
    await withPage(report, async () => {
      const text = await page.innerText('body');
      for (const sentence of sentences) assert.match(text, sentence);
    });
  });
}

test('the page of a mutation shows its survivors by line', async () => {
  linstress(
      'mutate --target treiber --seed 1 --schedules 2000', 'reordered_program');
  await withPage('out/mutate.html', async () => {
    assert.equal(await page.locator('.line:visible').count(), 4);
    await page.getByLabel('Only the survivors').check();
    assert.match(
        await page.locator('.line:visible').innerText(),
        /popped_\.exchange[^]*SURVIVED/);
    await leaveAndComeBack();
    assert.equal(
        await page.locator('.line:visible').count(),
        await page.getByLabel('Only the survivors').isChecked() ? 1 : 4);
  });
});

import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { chromium, type Page } from 'playwright-core';
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { firstFit, tlsf } from '../../src/allocators/index.js';
import { makeOp as op } from '../../src/model/operation.js';
import { runCase } from '../../src/model/run-case.js';
import { writeReport } from '../../src/report/html/index.js';
import { subjectOf } from '../../src/targets/js/subject.js';
import { switchable } from '../fixtures/export/switchable.mjs';
import { describeWith, scratchDir } from '../support.js';

const browserPath = process.env.CHROMIUM ?? '/usr/bin/chromium';
const OFFENDING = { light: [0xff, 0xc9, 0xcf], dark: [0x5c, 0x14, 0x20] };
const OUTSIDE = [0xe6, 0xe9, 0xee];
const OWNED = [0xfb, 0xe9, 0xc0];

function inputFor(target, size, ops, names = undefined) {
  const given = { heap: { base: 64, size }, ops, names };
  const outcome = runCase(subjectOf(target), given, { record: 'layouts', probes: 'none' });
  return { target: target.name, case: given, outcome };
}

describeWith([browserPath], 'the report in Chromium', () => {
  let page: Page;
  const trouble = [];
  beforeAll(async () => {
    page = await (await chromium.launch({ executablePath: browserPath })).newPage();
    page.on('pageerror', (error) => trouble.push(error.message));
    page.on('console', (message) => trouble.push(message.text()));
    page.on('request', (request) => request.isNavigationRequest() || trouble.push(request.url()));
  });
  afterAll(() => page.context().browser().close());
  afterEach(() => expect(trouble.splice(0)).toEqual([]));

  async function open(input) {
    const file = join(scratchDir(), 'report.html');
    await writeReport(file, input);
    await page.goto(pathToFileURL(file).href);
  }
  const text = (id) => page.evaluate((name) => document.getElementById(name).textContent, id);
  const pixelsOf = (colour) =>
    page.evaluate(([red, green, blue]) => {
      const map = document.querySelector<HTMLCanvasElement>('#map');
      const copy = new OffscreenCanvas(map.width, map.height).getContext('2d');
      copy.drawImage(map, 0, 0);
      const { data } = copy.getImageData(0, 0, map.width, map.height);
      let count = 0;
      for (let i = 0; i < data.length; i += 4)
        if (data[i] === red && data[i + 1] === green && data[i + 2] === blue) count++;
      return count;
    }, colour);

  test('one damaged byte in a 16 MiB heap shows, from the call that did it, in both themes', async () => {
    const ops = [
      op('malloc', 0, 24),
      op('malloc', 1, 9e6),
      op('free', 1),
      op('malloc', 2, 8),
      op('realloc', 0, 32),
    ];
    await open(inputFor(switchable('scribbles'), 2 ** 24, ops));
    expect(await text('current-call')).toContain('✕ a = realloc(a, 32)');
    expect(await text('bytes')).toMatch(/expected[\da-f]{2}actual00/);
    expect(await pixelsOf(OFFENDING.light)).toBeGreaterThan(50);
    await page.keyboard.press('0');
    expect(await text('scale')).toMatch(/MiB a row/);
    await page.keyboard.press('d');
    expect(await text('current-call')).toContain('free(b)does the damage');
    await page.evaluate(() => document.getElementById('theme').click());
    expect(await pixelsOf(OFFENDING.dark)).toBeGreaterThan(50);
    await page.keyboard.press('ArrowLeft');
    expect([await text('position'), await pixelsOf(OFFENDING.dark)]).toEqual(['call 2 of 5', 0]);
  });

  test("the allocator's own bytes are told from free ones, and a click on a block goes to its call", async () => {
    await open(inputFor(firstFit, 4096, [op('malloc', 0, 600), op('malloc', 1, 8), op('free', 1)]));
    expect(await pixelsOf(OWNED)).toBeGreaterThan(50);
    await page.keyboard.press('End');
    const { x, y, width } = await page.locator('#map').boundingBox();
    await page.mouse.move(x + width / 2, y + 90);
    expect(await text('status')).toMatch(/of a, 600 bytes requested/);
    await page.mouse.click(x + width / 2, y + 90);
    expect(await text('position')).toBe('call 1 of 3');
  });

  test('names and messages stay text', async () => {
    const evil = `</script><!--<script><img src=x onerror="throw 1">$&'`;
    const input = inputFor(
      { ...switchable('overlap'), name: evil },
      4096,
      [op('malloc', 0, 8), op('malloc', 1, 8)],
      [evil, 'b'],
    );
    await open({ ...input, replayCommand: evil, notes: [evil], causes: [evil] });
    expect(await page.textContent('.cause')).toBe(evil);
    for (const id of ['target', 'message', 'replay', 'calls']) expect(await text(id)).toContain(evil);
    expect(await page.evaluate(() => [document.images.length, document.scripts.length])).toEqual([0, 2]);
  });

  test('memory that the target obtained itself is drawn, however far apart', async () => {
    const steps = [2 ** 20, 2 ** 36].map((result, id) => ({
      op: op('malloc', id, 64),
      implied: false,
      result,
      usable: 64,
      region: { name: `mmap${id}`, start: result - 48 },
    }));
    steps.push({ op: op('malloc', 2, 2n ** 64n - 1n), implied: false, result: 2 ** 36 + 64 });
    const violation = {
      kind: 'out-of-bounds',
      message: '',
      site: '',
      range: { start: 2 ** 36 + 64, end: 2 ** 64 },
    };
    const input = inputFor(firstFit, 4096, []);
    await open({
      ...input,
      ownsMemory: true,
      outcome: { ...input.outcome, violation, timeline: { steps, layouts: [] } },
    });
    expect(await text('current-call')).toContain('malloc(18446744073709551615)');
    expect(await text('fragmentation-value')).toMatch(/^0%/);
    expect(await text('calls')).toMatch(/→ mmap0\+48.*→ mmap1\+48/);
    expect(await text('scale')).toMatch(/^mmap/);
    expect(await page.textContent('.facts')).toContain('heap: its own');
    expect(await text('legend')).not.toContain('outside');
    expect(await pixelsOf(OFFENDING.light)).toBeGreaterThan(50);
  });

  test('regions come and go, and a moved block is followed', async () => {
    const ops = [
      ...[
        op('grow', 0, 1024),
        op('malloc', 0, 900),
        op('malloc', 1, 600),
        op('addHeapRegion', 0, 4096, 8192),
      ],
      ...[op('malloc', 2, 4000), op('free', 0), op('shrinkHeap', 0, 1024), op('compactHeap')],
    ];
    await open(inputFor(switchable('moves-short'), 4096, ops));
    await page.keyboard.press('0');
    expect(await text('current-call')).toContain('✕ compactHeap()moved b to 80');
    expect(await page.textContent('.facts')).toContain('4 KiB at first, 4 KiB + 4 KiB at last');
    expect(await text('live-value')).toContain('in 2 blocks');
    expect(await text('fragmentation-value')).toMatch(/^0%/);
    const outside = [];
    for (const call of ['3', '4', '6', '7']) {
      await page.locator('#slider').fill(call);
      outside.push(await pixelsOf(OUTSIDE));
    }
    expect(outside[1]).toBeLessThan(outside[0]);
    expect(outside[3]).toBeGreaterThan(outside[2]);
  });

  test('a call that is not among the steps takes the blame in a row of its own', async () => {
    const failed = () => page.locator('.call.failed').allTextContents();
    await open(inputFor(switchable('doubts'), 4096, [op('malloc', 0, 8), op('free', 0)]));
    expect(await failed()).toEqual(['✕ check()']);
    const create = (heap) => new Uint8Array(heap.buffer).fill(0, 60, 62) && firstFit.create(heap);
    await open(inputFor({ ...firstFit, create }, 4096, [op('malloc', 0, 8)]));
    await page.keyboard.press('d');
    expect(await text('current-call')).toBe('create()does the damage');
  });

  test('100,000 calls are stepped through with few rows in the page', async () => {
    const ops = Array.from({ length: 100_000 }, (_, i) =>
      i < 1000 || i % 2 ? op('malloc', i % 1001, 10) : op('free', (i + 1) % 1001),
    );
    const input = inputFor(
      { ...tlsf, create: (heap) => Object.assign(tlsf.create(heap), { walk: undefined }) },
      2 ** 20,
      ops,
    );
    const calls = input.outcome.timeline.steps.filter(({ implied }) => !implied).length;
    expect(calls).toBeGreaterThan(98_000);
    await open(input);
    await page.locator('#slider').fill('54321');
    await page.keyboard.press('ArrowRight');
    expect(await text('position')).toBe(`call 54,322 of ${calls.toLocaleString('en-US')}`);
    expect(await text('current-call')).toMatch(/^54,322/);
    expect(await page.locator('.call').count()).toBeLessThan(40);
    expect(await page.getAttribute('#live-chart', 'aria-label')).toMatch(/peak is 9\.8 KiB/);
  });

  test('a case with no calls does not look like a pass', async () => {
    await open(inputFor(firstFit, 4096, []));
    expect(await page.title()).toContain('nothing was served');
    expect(await text('status')).toBe('Before the first call');
  });

  test('gives each thread a column, and says where a call paused', async () => {
    const [first, second] = [op('malloc', 0, 8), { ...op('malloc', 1, 8), thread: 2 }];
    const steps = [
      { op: first, implied: false, stop: 'paused at <b>.c:41' },
      { op: second, implied: false, result: 64, usable: 8 },
      { op: first, implied: false, isResumed: true, result: 72, usable: 8 },
    ];
    const input = inputFor(firstFit, 4096, [first, second]);
    await open({ ...input, outcome: { ...input.outcome, timeline: { steps, layouts: [] } } });
    expect(await page.locator('.lane').allTextContents()).toEqual(['main', '', '', 'T2', 'main', '']);
    expect(await page.locator('.call .result').allTextContents()).toEqual([
      'paused at <b>.c:41',
      '→ 64',
      '→ 72',
    ]);
  });
});

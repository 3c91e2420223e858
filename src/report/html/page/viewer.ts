import type { Range } from '../page-data.js';
import { CallList } from './call-list.js';
import { callText, resultText } from './call-text.js';
import { Chart, maximum } from './chart.js';
import { byId } from './dom.js';
import { formatBytes, formatCount, formatShare } from './format.js';
import { fragmentation, sampleFragmentation } from './fragmentation.js';
import { HeapMap } from './heap-map.js';
import type { History } from './history.js';
import { drawLegend } from './legend.js';
import { readPaints } from './paints.js';
import { atLeastOneByte, clamp, mergeRanges } from './ranges.js';
import { blockAt, describeAddress, type Scene, sceneAfter } from './scene.js';

const FRAGMENTATION_SAMPLES = 200;

/** Holds the current step and keeps every panel in step with it. */
export class Viewer {
  readonly map: HeapMap;
  private readonly calls: CallList;
  private readonly charts: readonly Chart[];
  private paints = readPaints();
  private scene: Scene;

  constructor(readonly history: History) {
    const goTo = (step: number): void => this.goTo(step);
    const shared = { stepCount: history.lastStep + 1, goTo };
    this.map = new HeapMap(history);
    this.calls = new CallList(history, goTo);
    this.charts = [
      new Chart({
        ...shared,
        id: 'live-chart',
        title: 'Live bytes',
        values: history.liveBytes,
        top: maximum(history.liveBytes),
        paint: 'live',
        format: formatBytes,
      }),
      new Chart({
        ...shared,
        id: 'fragmentation-chart',
        title: 'Fragmentation',
        values: sampleFragmentation(history, FRAGMENTATION_SAMPLES),
        top: 1,
        paint: 'owned',
        format: formatShare,
      }),
    ];
    this.scene = sceneAfter(history, -1);
    byId<HTMLInputElement>('slider').max = String(shared.stepCount);
    byId('culprit').hidden = (history.data.fault?.culprit ?? history.lastStep) === history.lastStep;
    byId('fault').hidden = history.data.fault === undefined;
  }

  get step(): number {
    return this.scene.step;
  }

  /** Opens on the fault or, without one, on the fullest heap. */
  start(): void {
    const { data, liveBytes } = this.history;
    if (data.fault) this.goToFault();
    else {
      this.goToNearestWalk(liveBytes.indexOf(maximum(liveBytes)));
      this.map.fit(this.usedRanges());
    }
  }

  goTo(step: number): void {
    this.scene = sceneAfter(this.history, clamp(step, -1, this.history.lastStep));
    this.draw();
  }

  goToFault(step = this.history.lastStep): void {
    const { data } = this.history;
    if (!data.fault) return;
    this.goTo(step);
    if (data.fault.range) this.map.closeUp(data.fault.range, this.usedRanges());
    else this.map.fit(this.usedRanges());
  }

  goToNearestWalk(step = this.step): void {
    const walked = this.history.data.walks.map(([at]) => at);
    this.goTo(walked.sort((a, b) => Math.abs(a - step) - Math.abs(b - step))[0] ?? step);
  }

  goToOriginOf(address: number | undefined): void {
    const block = address === undefined ? undefined : blockAt(this.scene, address);
    if (block) this.goTo(block.allocated);
  }

  /** Describes an address in the status line or, without one, the current call. */
  describe(address?: number): void {
    const text =
      address === undefined ? this.describeStep() : describeAddress(this.history, this.scene, address);
    byId('status').textContent = text;
  }

  /** After the theme, the size or the pixel density has changed. */
  repaint(): void {
    this.paints = readPaints();
    this.draw();
  }

  private draw(): void {
    const { history, scene, paints, step } = this;
    const position = `call ${formatCount(step + 1)} of ${formatCount(history.lastStep + 1)}`;
    byId<HTMLInputElement>('slider').value = String(step + 1);
    byId('slider').setAttribute('aria-valuetext', position);
    byId('position').textContent = position;
    byId('walked').hidden = scene.free !== undefined || history.data.walks.length === 0;
    const blocks = `${formatCount(scene.live.length)} ${scene.live.length === 1 ? 'block' : 'blocks'}`;
    byId('live-value').textContent = `${formatBytes(history.liveBytes[step] ?? 0)} in ${blocks}`;
    const wasted = formatShare(fragmentation(scene.live, history.pieces));
    byId('fragmentation-value').textContent = `${wasted} of the span of the live blocks is not requested`;
    this.describe();
    drawLegend(scene, paints);
    this.calls.show(step);
    this.map.show(scene, paints);
    for (const chart of this.charts) chart.draw(step, paints);
  }

  private describeStep(): string {
    const { data, nameOf } = this.history;
    const packed = data.steps[this.step];
    if (!packed) return 'Before the first call';
    const call = `${callText(packed, nameOf)} ${resultText(this.history, this.step)}`;
    const range = this.scene.fault?.range;
    return range
      ? `${call}; offending bytes: ${this.history.at(range.start)} to ${this.history.at(range.end)}`
      : call;
  }

  /** The parts of the regions that blocks ever occupied. */
  private usedRanges(): readonly Range[] {
    const { blocks, regions } = this.history;
    const used = mergeRanges(blocks);
    const ranges = regions.flatMap(({ start, end }) => {
      const inside = used.filter((range) => range.start >= start && range.start < end);
      return mergeRanges(inside, end - start).map(atLeastOneByte);
    });
    return ranges.length > 0 ? ranges : regions;
  }
}

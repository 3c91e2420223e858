import { InputError } from '../input-error.js';
import { checkGuard } from './content-checks.js';
import { describeValue } from './describe-value.js';
import type { Op } from './operation.js';
import type { Span } from './regions.js';
import type { Session } from './session.js';
import { violate } from './violation.js';

/** Carries out the operations that change which bytes are heap. */
export class Reshaping {
  /** Those that took effect. */
  readonly done: Op[] = [];

  constructor(private readonly session: Session) {}

  grow(bytes: number): void {
    const { session } = this;
    const { regions } = session;
    this.handOver({ start: regions.end, end: regions.end + bytes });
    regions.moveEnd(bytes);
    this.noteDone();
    session.invoke(() => session.allocator.grow?.(bytes));
  }

  addRegion(base: number, size: number): void {
    const { session } = this;
    const region = { start: base, end: base + size };
    this.handOver(region);
    session.regions.add(region);
    if (this.agrees(() => session.allocator.addHeapRegion?.(base, size))) {
      this.noteDone();
      session.inspector.expectControlData();
      return;
    }
    session.regions.remove(region);
    this.takeBack(region, 'was declined');
  }

  shrink(bytes: number): void {
    const { session } = this;
    const { regions } = session;
    if (!this.agrees(() => session.allocator.shrinkHeap?.(bytes))) return;
    regions.moveEnd(-bytes);
    this.noteDone();
    this.takeBack({ start: regions.end, end: regions.end + bytes }, 'was agreed to');
    session.live.forgetDeadAddresses();
    session.misuseTargets?.forget();
    session.inspector.expectControlData();
  }

  private agrees(call: () => unknown): boolean {
    const { session } = this;
    const answer = session.invoke(call);
    if (typeof answer !== 'boolean') {
      throw new InputError(
        `${session.call} returned ${describeValue(answer)}. Return true, or false to decline.`,
      );
    }
    session.observer?.returned?.(answer, session);
    return answer;
  }

  /** Bytes that are heap no longer become guard bytes, whatever the allocator wrote while they were its own. */
  private takeBack(span: Span, outcome: string): void {
    const { session } = this;
    const stranded = session.live.oldestFirst().find(({ ptr, usable }) => !session.holds(ptr, usable));
    if (stranded) {
      const block = `${session.nameOf(stranded.id)} (${session.span(stranded.ptr, stranded.usable)})`;
      violate(
        'out-of-bounds',
        `${session.call} ${outcome}, which leaves live block ${block} outside the heap (${session.regions})`,
        {
          site: 'stranded',
          range: { start: Math.max(stranded.ptr, span.start), end: stranded.end },
        },
      );
    }
    this.fill(span, session.dirt);
  }

  /** Guard bytes are about to become heap, so this is the last chance to see damage to them. */
  private handOver(span: Span): void {
    checkGuard(this.session, span);
    if (this.session.declarations.zeroedHeap) this.fill(span, 0);
  }

  private fill({ start, end }: Span, byte: number): void {
    const { view, origin } = this.session.memory.segmentAt(start);
    new Uint8Array(view.buffer, view.byteOffset + start - origin, end - start).fill(byte);
  }

  private noteDone(): void {
    const { session } = this;
    if (session.op) this.done.push(session.op);
    session.observer?.reshaped?.(session.regions.all);
  }
}

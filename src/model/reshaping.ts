import { checkGuard } from './content-checks.js';
import type { Op } from './operation.js';
import type { Span } from './regions.js';
import type { Session } from './session.js';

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

import type { HeapState } from './heap-state.js';
import type { HeapSpec } from './operation.js';
import { Recorder } from './recorder.js';
import { type ByteWatch, TargetFault } from './subject.js';

/** Has the driver watch a byte through the one step that is known to damage it, since watching is slow. */
export class StoreFinder extends Recorder {
  /** Says where the store was. To be called once the run is over. */
  place: (() => string | undefined) | undefined;

  constructor(
    damaged: { address: number; byte: number },
    private readonly guiltyStep: number,
    private readonly byteWatch: ByteWatch,
  ) {
    super(undefined, damaged);
  }

  override entering(state: HeapState): void {
    super.entering(state);
    // A byte that is wrong already, or is not there, has nothing to tell.
    if (this.isWatching) this.byteWatch.start();
  }

  override left(state: HeapState): void {
    const place = this.isWatching ? this.byteWatch.stop() : undefined;
    const earlier = this.culprit;
    super.left(state);
    if (this.culprit !== earlier) this.place = place;
  }

  private get isWatching(): boolean {
    return this.wasIntact && this.steps.length - 1 === this.guiltyStep;
  }
}

/** Where the store was that damaged the watched byte while the allocator was created. */
export function storeDuringCreate(watch: ByteWatch, heap: HeapSpec, zeroed: boolean): string | undefined {
  watch.start();
  try {
    watch.open(heap, zeroed);
  } catch (error) {
    watch.stop();
    // The verdict is in already, and this run cannot change it.
    if (error instanceof TargetFault) return undefined;
    throw error;
  }
  return watch.stop()();
}

import type { Subject } from '../../model/subject.js';
import { describeStore } from '../places.js';
import type { Runtime } from './runtime.js';
import { stackReader } from './source-lines.js';

/** In runtime/stores.c. */
interface Functions {
  watchByte(address: number): void;
  stopWatching(): void;
  storeFrame(index: number): number;
}

/** Adds to `open` the means to find the store that changes a byte. */
export function withStoreWatch(
  runtime: Runtime,
  library: string,
  open: Subject['open'],
): Pick<Subject, 'open' | 'watchByte'> {
  const { watchByte, stopWatching, storeFrame } = runtime.functions<Functions>({
    watchByte: ['void', 'uint64'],
    stopWatching: ['void'],
    storeFrame: ['double', 'int'],
  });
  const readStack = stackReader(library);
  let isWatching = false;

  function stop(): () => string | undefined {
    stopWatching();
    isWatching = false;
    const offsets: number[] = [];
    for (let i = 0; storeFrame(i) >= 0; i++) if (storeFrame(i) > 0) offsets.push(storeFrame(i));
    return () => describeStore(readStack(offsets));
  }

  return {
    open(...settings) {
      // A timeout may have cut a watched run short.
      if (isWatching) stop();
      return open(...settings);
    },
    watchByte: (address) => ({
      open,
      start() {
        isWatching = true;
        watchByte(address);
      },
      stop,
    }),
  };
}

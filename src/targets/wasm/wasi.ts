import { exit } from './env.js';
import type { Stub } from './host.js';

const SUCCESS = 0;
const BAD_DESCRIPTOR = 8;
const IOVEC_BYTES = 8;

const succeed: Stub = () => SUCCESS;
const noSuchFile: Stub = () => BAD_DESCRIPTOR;

const emptyList: Stub = (host, countAddress, bytesAddress) => {
  host.storeU32(countAddress, 0);
  host.storeU32(bytesAddress, 0);
  return SUCCESS;
};

const write: Stub = (host, _descriptor, vectors, count, writtenAddress) => {
  let written = 0;
  for (let vector = vectors; vector < vectors + count * IOVEC_BYTES; vector += IOVEC_BYTES) {
    const length = host.loadU32(vector + 4);
    host.print(host.text(host.loadU32(vector), length));
    written += length;
  }
  host.storeU32(writtenAddress, written);
  return SUCCESS;
};

const getTime: Stub = (host, _clock, _precision, timeAddress) => {
  host.storeU32(timeAddress, host.nextNumber());
  host.storeU32(timeAddress + 4, 0);
  return SUCCESS;
};

const getRandom: Stub = (host, address, length) => {
  const bytes = host.memory.write(address, length);
  bytes.set(bytes.map(() => Math.imul(host.nextNumber(), 0x9e3779b1) >>> 24));
  return SUCCESS;
};

/** A WASI system with no arguments, environment or files. */
export const WASI_STUBS: Readonly<Record<string, Stub>> = {
  args_get: succeed,
  args_sizes_get: emptyList,
  environ_get: succeed,
  environ_sizes_get: emptyList,
  clock_time_get: getTime,
  random_get: getRandom,
  fd_write: write,
  fd_close: succeed,
  fd_read: noSuchFile,
  fd_seek: noSuchFile,
  fd_fdstat_get: noSuchFile,
  fd_prestat_get: noSuchFile,
  sched_yield: succeed,
  proc_exit: exit,
};

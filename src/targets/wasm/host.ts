import { TargetFault } from '../../model/subject.js';
import { readableName } from '../demangle.js';
import type { LinearMemory } from './memory.js';

/** Pointers and sizes arrive unsigned. */
export type Stub = (host: Host, ...args: number[]) => unknown;

/** The module stopped on purpose: an abort, a failed assertion or an exit. */
export class Abort extends Error {}

const MAX_TEXT = 1000;

/** What the imports of one instance share. */
export class Host {
  /** The end of what the module has written to its standard streams. */
  output = '';
  /** Set by the first `sbrk`. */
  programBreak: number | undefined;
  /** The addresses that `af_moved` was told of, counted from `origin`. */
  readonly moves: number[] = [];
  /** The module's address of the checker's address 0. */
  origin = 0;
  private ticks = 0;

  constructor(readonly memory: LinearMemory) {}

  /** Stands in for clocks and random numbers, so that a case repeats. */
  nextNumber(): number {
    return ++this.ticks;
  }

  print(text: string): void {
    this.output = (this.output + text).slice(-MAX_TEXT);
  }

  text(address: number, length: number, encoding: BufferEncoding = 'utf8'): string {
    const available = Math.min(length, MAX_TEXT, this.memory.size - address);
    return available > 0 ? Buffer.from(this.memory.read(address, available)).toString(encoding) : '';
  }

  cString(address: number): string {
    return this.text(address, MAX_TEXT).split('\0')[0];
  }

  loadU32(address: number): number {
    this.memory.read(address, 4);
    return this.memory.view.getUint32(address, true);
  }

  storeU32(address: number, value: number): void {
    this.memory.write(address, 4);
    this.memory.view.setUint32(address, value, true);
  }
}

export function unknownImport(module: string, symbol: string): Stub {
  return () => {
    const name = `${module}.${readableName(symbol)}`;
    throw new TargetFault(
      'crash',
      `The module called its import ${name}, which allocfuzz has no stub for. Define it inside the module.`,
      `import ${name}`,
    );
  };
}

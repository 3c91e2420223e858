import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { InputError } from '../../input-error.js';
import { readableName } from '../demangle.js';
import { withScratchFolder } from './cache.js';
import type { PreparedLibrary } from './elf.js';
import { requireStaticTls } from './environment.js';
import type { LabHeap } from './lab.js';
import type { Runtime } from './runtime.js';

const LAB_KINDS: Record<LabHeap, number> = { none: 0, intptr_t: 1, int: 2 };

interface Attachment {
  /** The file that `library` was read from. */
  readonly path: string;
  readonly library: PreparedLibrary;
  readonly labHeap: LabHeap;
}

/** Starts the runtime and loads the target into it. None of the target's code runs yet. */
export async function attach(runtime: Runtime, { path, library, labHeap }: Attachment): Promise<void> {
  if (!runtime.start(LAB_KINDS[labHeap])) {
    throw new InputError(
      'Native targets reserve 150 GiB of address space, which was refused. Lift `ulimit -v`.',
    );
  }
  await withScratchFolder((folder) => {
    const copy = join(folder, 'target.so');
    writeFileSync(copy, library.bytes);
    let complaint = runtime.load(copy);
    if (complaint?.includes('static TLS')) requireStaticTls();
    if (complaint?.includes('cannot open shared object')) {
      // The original may find its dependencies relative to its own folder.
      runtime.preload(path);
      complaint = runtime.load(copy);
    }
    if (complaint) {
      throw new InputError(
        `The target does not load: ${complaint.replace(`${copy}: `, '')}. Libraries that it needs must be installed or on LD_LIBRARY_PATH.`,
      );
    }
  });

  const missing = library.imports.filter((symbol) => !runtime.resolves(symbol));
  if (missing.length > 0) {
    throw new InputError(
      `The target uses ${[...new Set(missing.map(readableName))].slice(0, 10).join(', ')}, which nothing defines. Add the file that does, or its library with --cflags.`,
    );
  }
  for (const { offset, size, name } of library.arrays) runtime.noteArray(offset, size, name);
}

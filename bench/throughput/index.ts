import { inScratchFolder } from '../support/processes.js';
import { coldSegfault, compiledTargets } from './compiled.js';
import { costByLiveBlocks } from './live-blocks.js';
import { sameOperations } from './same-operations.js';

export default function throughput(): Promise<string> {
  return inScratchFolder(async (folder) =>
    [sameOperations(), costByLiveBlocks(), await compiledTargets(folder), await coldSegfault(folder)].join(
      '\n\n',
    ),
  );
}

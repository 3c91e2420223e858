import { basename, dirname } from 'node:path';

/** In the environment, so that workers print the same. */
const VARIABLE = 'ALLOCFUZZ_ON_PATH';

/** Notes whether this process was started by its bare name. npx does not find an allocfuzz in every folder on the PATH. */
export function noteHowStarted(script: string): void {
  const isOnPath = basename(script) === 'allocfuzz' && basename(dirname(script)) !== '.bin';
  process.env[VARIABLE] = isOnPath && process.env.npm_command !== 'exec' ? '1' : '';
}

/** How the commands in messages begin. */
export function ownCommand(): string {
  return process.env[VARIABLE] ? 'allocfuzz' : 'npx allocfuzz';
}

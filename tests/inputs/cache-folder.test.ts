import fs, { chmodSync, constants, mkdirSync } from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { join } from 'node:path';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { cacheFolder } from '../../src/targets/native/cache-folder.js';
import { scratchDir } from '../support.js';

// Mounting takes privileges, so a folder called noexec answers as Linux does for such a mount.
beforeEach(() => {
  const { accessSync } = fs;
  vi.spyOn(fs, 'accessSync').mockImplementation((path, mode) => {
    if (mode === constants.X_OK && path.includes('/noexec/')) throw new Error('EACCES');
    accessSync(path, mode);
  });
  syncBuiltinESMExports();
});
afterEach(() => {
  vi.unstubAllEnvs();
  vi.restoreAllMocks();
  syncBuiltinESMExports();
});

function withFolders({ chosen = '', home = 'noexec', temporary = 'tmp' }) {
  const root = scratchDir();
  vi.stubEnv('ALLOCFUZZ_CACHE', chosen && join(root, chosen));
  vi.stubEnv('XDG_CACHE_HOME', join(root, home));
  vi.stubEnv('TMPDIR', join(root, temporary));
  return join(root, temporary, `allocfuzz-cache-${process.getuid()}`);
}

test('a cache that runs no programs gives way to a temporary one', () => {
  const spare = withFolders({});
  expect(cacheFolder()).toBe(spare);
});

test('a temporary cache that others can write to is not used', () => {
  const spare = withFolders({});
  mkdirSync(spare, { recursive: true });
  chmodSync(spare, 0o777);
  expect(cacheFolder).toThrow('is open to other users');
});

test.each([{ chosen: 'noexec' }, { temporary: 'noexec' }])('with %j, the cause is named', (folders) => {
  withFolders(folders);
  expect(cacheFolder).toThrow(/ALLOCFUZZ_CACHE.*noexec\)|noexec\).*ALLOCFUZZ_CACHE/);
});

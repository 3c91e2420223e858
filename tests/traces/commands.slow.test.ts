import { execSync, spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { galleryPath } from '../../properties/gallery.js';
import { packagePath } from '../../src/package-path.js';
import { cli, cliPath, describeWith, folderWith, scratchDir } from '../support.js';
import { pairs } from './support.js';

test('a piped trace too long to shrink leaves a case that shrinks', () => {
  const cwd = scratchDir();
  const input = `0 0 0 1\n${pairs(500_000)}a 1 1216\na 2 1216\n`;
  const run = (command) =>
    spawnSync(
      process.execPath,
      [cliPath, command, '/dev/stdin', '--json', '--target', galleryPath('faults/rare-class-typo.ts')],
      { cwd, input, encoding: 'utf8' },
    );
  const refusal = run('shrink');
  expect([refusal.status, refusal.stderr]).toEqual([2, expect.stringContaining('more than 1,000,000 calls')]);
  const [{ message, caseFile }] = JSON.parse(run('replay').stdout).results[0].failures;
  expect(message).toContain('call 1,000,002, line 1000003');
  const shrunk = JSON.parse(cli(['shrink', caseFile, '--json'], { cwd }).stdout);
  expect(shrunk.results[0].failures[0].case.ops).toHaveLength(2);
});

describeWith(['cc'], 'start-mtrace.c', () => {
  test('records only the parent of a program that forks and runs others', () => {
    const cwd = folderWith({
      'app.c': `#include <stdlib.h>
        #include <sys/wait.h>
        #include <unistd.h>
        int main(void) {
          void *volatile block = malloc(8);
          int isChild = fork() == 0;
          for (int i = 0; i < 500; i++) block = realloc(block, 9 + i);
          return isChild ? 0 : wait(NULL) < 0 || system("true");
        }`,
    });
    execSync(
      'cc app.c -o app && cc -shared -fPIC "$STARTER" -o start.so && MALLOC_TRACE=app.mtrace LD_PRELOAD=libc_malloc_debug.so.0:./start.so ./app',
      {
        cwd,
        env: { ...process.env, STARTER: packagePath('examples/traces/start-mtrace.c') },
      },
    );
    const { stdout } = cli(['replay', 'app.mtrace', '--target', 'tlsf', '--json'], { cwd });
    expect(JSON.parse(stdout).results[0].exercised.calls.realloc).toBe(500);
  });
});

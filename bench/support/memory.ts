import { readFileSync } from 'node:fs';

/** Empty for a process that has just ended. */
function procFile(pid: number, name: string): string {
  try {
    return readFileSync(`/proc/${pid}/${name}`, 'utf8');
  } catch {
    return '';
  }
}

/** The resident bytes of a process and of each of its descendants, on Linux. */
export function residentBytes(pid: number | undefined): number[] {
  if (pid === undefined) return [];
  const kibibytes = Number(/^VmRSS:\s*(\d+)/m.exec(procFile(pid, 'status'))?.[1] ?? 0);
  const children = procFile(pid, `task/${pid}/children`).match(/\d+/g) ?? [];
  return [1024 * kibibytes, ...children.map(Number).flatMap(residentBytes)];
}

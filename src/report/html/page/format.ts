const UNITS = ['KiB', 'MiB', 'GiB', 'TiB'];

export function formatCount(count: number): string {
  return count.toLocaleString('en-US');
}

export function formatByte(byte: number | undefined): string {
  return byte === undefined ? '--' : byte.toString(16).padStart(2, '0');
}

export function formatBytes(bytes: number): string {
  if (bytes < 1024) return `${bytes} B`;
  const power = Math.min(Math.floor(Math.log2(bytes) / 10), UNITS.length);
  return `${Number((bytes / 1024 ** power).toFixed(1))} ${UNITS[power - 1]}`;
}

export function formatShare(share: number): string {
  return `${Math.round(share * 100)}%`;
}

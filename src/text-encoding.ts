export type WideEncoding = 'UTF-16LE' | 'UTF-16BE' | 'UTF-32LE' | 'UTF-32BE';

/** Code and our formats begin with ASCII, so where the zeros fall tells the encoding even without a byte-order mark. */
export function wideEncodingOf([a, b, c, d]: Uint8Array): WideEncoding | undefined {
  const marked = (a === 0xff && b === 0xfe) || (a === 0xfe && b === 0xff);
  if (c === 0 && d === 0 && (marked || b === 0)) return 'UTF-32LE';
  if (a === 0 && b === 0) return 'UTF-32BE';
  if (marked || a === 0 || b === 0) return a === 0xfe || a === 0 ? 'UTF-16BE' : 'UTF-16LE';
  return undefined;
}

function decodeUtf32(bytes: Buffer, littleEndian: boolean): string {
  const characters: string[] = [];
  for (let at = 0; at + 4 <= bytes.length; at += 4) {
    const code = littleEndian ? bytes.readUInt32LE(at) : bytes.readUInt32BE(at);
    characters.push(code > 0x10ffff ? '\ufffd' : String.fromCodePoint(code));
  }
  return characters.join('');
}

function decode(bytes: Buffer): string {
  const wide = wideEncodingOf(bytes);
  if (wide === 'UTF-32LE' || wide === 'UTF-32BE') return decodeUtf32(bytes, wide === 'UTF-32LE');
  if (wide) return new TextDecoder(wide).decode(bytes);
  try {
    return new TextDecoder('utf-8', { fatal: true }).decode(bytes);
  } catch {
    return bytes.toString('latin1').replace(/^\xef\xbb\xbf/, '');
  }
}

/** The text of a whole file, in whichever encoding it was saved. */
export function decodeText(bytes: Buffer): string {
  const text = decode(bytes).replace(/^\ufeff+/, '');
  // A trailing Ctrl-Z is how DOS tools end a file.
  return text.endsWith('\x1a') ? text.slice(0, -1) : text;
}

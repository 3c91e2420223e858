import { type Binary, customSection, readSpan } from './binary.js';

const FUNCTION_NAMES = 1;

/** What the name section calls each function, by index. Names may be mangled. */
export function functionNames(binary: Binary): Map<number, string> {
  const section = customSection(binary, 'name');
  while (section && section.reader.position < section.end) {
    const { reader } = section;
    const id = reader.byte();
    const { start, end } = readSpan(reader);
    if (id !== FUNCTION_NAMES) continue;
    reader.position = start;
    reader.unsigned();
    // The engine does not validate custom sections, so their counts are not to be trusted.
    const names = new Map<number, string>();
    while (reader.position < Math.min(end, section.end)) names.set(reader.unsigned(), reader.name());
    return names;
  }
  return new Map();
}

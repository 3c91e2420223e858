import picocolors from 'picocolors';
import type { Colors } from 'picocolors/types.js';

/** Decided here because picocolors also colours a pipe, whenever CI is set or the system is Windows. */
export function outputColors(): Colors {
  const { NO_COLOR, FORCE_COLOR, TERM } = process.env;
  const onTerminal = Boolean(process.stdout.isTTY) && TERM !== 'dumb';
  return picocolors.createColors(!NO_COLOR && (FORCE_COLOR ? FORCE_COLOR !== '0' : onTerminal));
}

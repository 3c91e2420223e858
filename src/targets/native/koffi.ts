import { createRequire } from 'node:module';

/** The optional package through which native code is called. `require` spares a worker Node's loader of ES modules. */
export function requireKoffi(): typeof import('koffi') {
  return createRequire(import.meta.url)('koffi');
}

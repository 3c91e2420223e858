export { buildCrate } from './build-crate.js';
export { type GlueCrate, glueCrate } from './glue-crate.js';

import { readFileSync } from 'node:fs';
import { probe } from '../../core/probe/probe.ts';

/** What Clipwright's own probe makes of a file. */
export function probedFacts(tools, location) {
  const bytes = readFileSync(location);
  return probe(tools, { location, sizeBytes: bytes.length, read: async (from, to) => bytes.subarray(from, to) });
}

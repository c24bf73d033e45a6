import { probe } from '../../core/probe/probe.ts';
import { openFile } from '../../core/render/workspace.ts';

/** What Clipwright's own probe makes of a file. */
export async function probedFacts(tools, location) {
  return probe(tools, await openFile(location));
}

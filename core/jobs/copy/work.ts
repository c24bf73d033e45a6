import { locateBytes } from '../../originals/original.ts';
import type { Kind } from '../kind.ts';
import { copyBytes, unlessStored, withdrawIfChanged } from '../publish.ts';
import type { CopyJob } from './job.ts';

export const COPY: Kind<CopyJob> = {
  load: () => 'transfer',
  work: unlessStored(async (workspace, { original, outputKey }) => {
    await copyBytes(workspace, await locateBytes(workspace.deployment, original), outputKey, { ifAbsent: true });
    // A file can also be rewritten in place while it is read.
    await withdrawIfChanged(workspace, original, [outputKey]);
  }),
};

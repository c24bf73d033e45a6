// `npm run bench -- [FOLDER] [--only speed,webm] [--rounds 3]`. docs/performance.md has the method.
import { mkdtempSync, rmSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { binaries } from '../support/media.ts';
import { gatherClips } from './clips.ts';
import { copies, speed, webm } from './encodes.ts';
import { fanOut } from './fan-out.ts';
import { bundles, memory, serving } from './hosts.ts';
import { hls, poster } from './long.ts';
import { exec } from './meter.ts';

const SECTIONS = { speed, copies, webm, poster, hls, 'fan-out': fanOut, memory, serving, bundles };
const options = { only: { type: 'string' }, rounds: { type: 'string', default: '3' } };
const { values, positionals } = parseArgs({ options, allowPositionals: true });
const chosen = values.only?.split(',') ?? Object.keys(SECTIONS);
const rounds = Number(values.rounds);
if (!chosen.every((name) => Object.hasOwn(SECTIONS, name)) || !(rounds >= 1) || process.platform !== 'linux') {
  console.error(`Usage, on Linux: npm run bench -- [FOLDER] [--rounds N] [--only ${Object.keys(SECTIONS)}]`);
  process.exit(2);
}

const folder = mkdtempSync(join(tmpdir(), 'clipwright-bench-'));
try {
  const originals = join(folder, 'originals');
  const clips = await gatherClips(positionals[0], originals);
  const version = /version (\S+)/.exec((await exec(binaries.ffmpeg, ['-version'])).stdout)[1];
  console.log(
    `${cpus().length} cores of ${cpus()[0].model}, Node ${process.version}, ffmpeg ${version}, median of ${rounds}`,
  );
  for (const name of chosen) await SECTIONS[name]({ clips, originals, folder, rounds });
} catch (error) {
  console.error(error);
  process.exitCode = 1;
}
rmSync(folder, { recursive: true, force: true });
process.exit();

// Runs the baseline and the server, and measures both the same way. Processor time is read from /proc.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { promisify } from 'node:util';
import { binaries } from '../support/media.ts';

export const exec = promisify(execFile);
const TICKS_PER_SECOND = 100;

/** The time of a process and of the children that it has waited for. */
export function cpuSeconds(pid = process.pid) {
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ');
  return fields.slice(11, 15).reduce((sum, ticks) => sum + Number(ticks), 0) / TICKS_PER_SECOND;
}

export async function timed(work, pid = process.pid) {
  const [cpuBefore, startedAt] = [cpuSeconds(pid), performance.now()];
  const value = await work();
  return { value, wall: (performance.now() - startedAt) / 1000, cpu: cpuSeconds(pid) - cpuBefore };
}

export async function plainFfmpeg(args, output) {
  const tail = output ? [output] : ['-f', 'null', '-'];
  const { value, ...times } = await timed(() =>
    exec(binaries.ffmpeg, ['-nostdin', '-nostats', '-y', '-benchmark', ...args, ...tail]),
  );
  const megabytes = Number(/maxrss=(\d+)/.exec(value.stderr)?.[1]) / 1024;
  return { ...times, megabytes, bytes: output && statSync(output).size, log: value.stderr };
}

/** Against the frames that `graph` makes of the original before any encoding. Frames are paired by their number. */
export async function ssimOf(result, original, graph, skippedFrames = 0) {
  const numbered = 'settb=1/25,setpts=N';
  const pairing = `[0:v]trim=start_frame=${skippedFrames},${numbered}[x];[1:v]${graph},${numbered}[y];[x][y]ssim=shortest=1`;
  const { log } = await plainFfmpeg(['-i', result, '-i', original, '-an', '-filter_complex', pairing]);
  return Number(/All:([\d.]+)/.exec(log)[1]);
}

/** The built `clipwright serve` in a process of its own. */
export async function startServer(originals, folder, config = {}) {
  const cache = join(folder, 'cache');
  rmSync(cache, { recursive: true, force: true });
  writeFileSync(
    join(folder, 'config.json'),
    JSON.stringify({ waitSeconds: 280, serveOriginalOnFailure: false, ...config }),
  );
  const args = [
    'serve',
    '--originals',
    originals,
    '--cache',
    cache,
    '--port',
    '0',
    '--config',
    join(folder, 'config.json'),
  ];
  const child = spawn(process.execPath, ['dist/cli.js', ...args], { stdio: ['ignore', 'pipe', 'inherit'] });
  process.once('exit', () => child.kill());
  const lines = createInterface(child.stdout);
  const [first] = await once(lines, 'line');
  const url = /http:\/\/[\d.:]+/.exec(first)[0];
  let megabytes = 0;
  lines.on('line', (line) => {
    if (line.includes('maxrss')) megabytes = Number.parseInt(JSON.parse(line).maxrss, 10) / 1024;
  });
  /** Removes results, probes and playlists, so that the next request is the first for its original. */
  const forget = () => {
    for (const area of ['r', 'p', 's', 'j']) rmSync(join(cache, '_', area), { recursive: true, force: true });
  };
  return {
    url,
    forget,
    pid: child.pid,
    /** From the request to the last byte of the result. */
    async cold(path, output) {
      forget();
      const { value, ...times } = await timed(async () => {
        const redirect = await fetch(url + path, { redirect: 'manual' });
        if (redirect.status !== 302) throw new Error(`${path} gave ${redirect.status}: ${await redirect.text()}`);
        return [redirect, await (await fetch(url + redirect.headers.get('location'))).arrayBuffer()];
      }, child.pid);
      const [{ headers }, body] = value;
      if (output) writeFileSync(output, Buffer.from(body));
      const ffmpegSeconds = Number(/ffmpeg;dur=([\d.]+)/.exec(headers.get('server-timing'))?.[1]) / 1000;
      return { ...times, megabytes, bytes: body.byteLength, ffmpegSeconds };
    },
    async stop() {
      child.kill();
      await once(child, 'exit');
    },
  };
}

/** Runs the contenders in turn, round after round, and gives each one's run of median wall time. */
export async function interleaved(rounds, ...contenders) {
  const runs = contenders.map(() => []);
  for (let round = 0; round < rounds; round++) {
    for (const [nth, contender] of contenders.entries()) runs[nth].push(await contender());
  }
  return runs.map((all) => all.sort((a, b) => a.wall - b.wall)[(all.length - 1) >> 1]);
}

export const geometricMean = (values) =>
  Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);

export function printTable(title, rows) {
  const line = (cells) => `| ${cells.join(' | ')} |`;
  const heads = Object.keys(rows[0]);
  console.log(
    [
      `\n### ${title}\n`,
      line(heads),
      line(heads.map(() => '---')),
      ...rows.map((row) => line(Object.values(row))),
    ].join('\n'),
  );
}

export const times = (ratio) => `${ratio.toFixed(ratio < 10 ? 2 : 0)}×`;
export const pair = (ours, theirs, digits = 2) => `${ours.toFixed(digits)} / ${theirs.toFixed(digits)}`;

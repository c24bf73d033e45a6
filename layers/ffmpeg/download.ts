import { spawnSync } from 'node:child_process';

const MOST_BYTES = 300 * 1024 ** 2;
const MOST_MS = 15 * 60_000;

const PROGRAM = `
try {
  const response = await fetch(process.argv[1]);
  if (!response.ok) throw new Error('the answer was ' + response.status);
  process.stdout.write(Buffer.from(await response.arrayBuffer()));
} catch (error) {
  console.error(error.cause?.message || error.cause?.code || error.message);
  process.exitCode = 1;
}`;

/** A construct cannot await, so another process does the fetching. */
export function download(url: string): Buffer {
  const args = ['--input-type=module', '-e', PROGRAM, '--', url];
  const { status, stdout, stderr, error } = spawnSync(process.execPath, args, {
    env: { NODE_USE_ENV_PROXY: '1', ...process.env, NODE_OPTIONS: '', NODE_NO_WARNINGS: '1' },
    maxBuffer: MOST_BYTES,
    timeout: MOST_MS,
  });
  if (status !== 0) throw new Error(error?.message ?? stderr.toString().trim());
  return stdout;
}

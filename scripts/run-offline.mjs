import { spawn } from 'node:child_process';
import { delimiter, join } from 'node:path';
import { OFFLINE_ENV } from './offline-env.mjs';
import { ROOT } from './setup.mjs';

/** Hands over to the checkout's Node 24, with no way to a real AWS account. This script's own arguments follow `args`. */
export function runOffline(args, variables = {}) {
  const PATH = join(ROOT, 'node_modules', '.bin') + delimiter + process.env.PATH;
  const env = { ...process.env, ...OFFLINE_ENV, PATH, ...variables };
  const child = spawn('node', [...args, ...process.argv.slice(2)], { cwd: ROOT, stdio: 'inherit', env });
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => child.kill(signal));
  child.on('exit', (code) => process.exit(code ?? 1));
}

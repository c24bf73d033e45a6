// Runs the clipwright command from source, in a process of its own.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { atTheEnd, scratchFolder } from './site.ts';

const MAIN = fileURLToPath(new URL('../../cli/main.ts', import.meta.url));

/** It runs in an empty folder, which gets `config` as its config file. */
export function startCommand(args, { config, secret = '', input = '', env, cwd = scratchFolder() } = {}) {
  if (config) writeFileSync(join(cwd, 'clipwright.config.json'), JSON.stringify(config));
  const child = spawn(process.execPath, [MAIN, ...args], {
    cwd,
    env: { ...process.env, ...env, CLIPWRIGHT_SIGNING_SECRET: secret },
  });
  atTheEnd(() => child.kill('SIGKILL'));
  child.stdin.end(input);
  const printed = { out: '', err: '' };
  child.stdout.on('data', (data) => {
    printed.out += data;
  });
  child.stderr.on('data', (data) => {
    printed.err += data;
  });
  const ended = once(child, 'close').then(([code]) => ({
    ...printed,
    code,
    json: args.includes('--json') ? JSON.parse(printed.out) : undefined,
  }));
  return { child, printed, ended };
}

export const clipwright = (args, options) => startCommand(args, options).ended;

/** The options that point a command at a site from `startSite`. */
export const targetOf = ({ url, originals, cache }) => ['--url', url, '--originals', originals, '--cache', cache];

/** The files in a site's cache below a path such as `_/r`. */
export function cachedFiles({ cache }, area = '_') {
  if (!existsSync(join(cache, area))) return [];
  const entries = readdirSync(join(cache, area), { recursive: true, withFileTypes: true });
  return entries
    .filter((entry) => entry.isFile() && entry.name !== 'naming-secret')
    .map(({ name }) => name)
    .sort();
}

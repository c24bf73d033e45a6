import { readFileSync } from 'node:fs';

/** The most memory that a process has held. Unlike `maxRSS`, it does not start from its parent's. */
export function peakMegabytes(pid) {
  return Number(/VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) / 1024;
}

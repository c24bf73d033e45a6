import { validateHeaderName, validateHeaderValue } from 'node:http';
import { UsageError } from '../terminal/outcome.ts';
import type { RequestHeaders } from './visitor.ts';

/** The headers that `--header` gives. */
export function readHeaders(lines: readonly string[] = []): RequestHeaders {
  return Object.fromEntries(lines.map(readHeader));
}

function readHeader(line: string): [string, string] {
  const [, name = '', value = ''] = /^(.*?):\s*(.*)$/s.exec(line) ?? [];
  try {
    validateHeaderName(name);
    validateHeaderValue(name, value);
  } catch {
    throw new UsageError('--header takes a name, a colon and a value, as in "Authorization: Bearer abc".');
  }
  return [name.toLowerCase(), value];
}

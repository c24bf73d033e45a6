import { gzipSync } from 'node:zlib';

const GZIP = { headerBytes: 10, trailerBytes: 8 };
const MADE_ON_UNIX = 0x031e;
const PROGRAM_MODE = 0o100755;
/** 1 January 1980, so that equal programs give an equal archive. */
const DOS_DATE = 0x21;

/** Fields of two or four bytes, little-endian. */
function fields(...values: readonly (readonly [bytes: 2 | 4, value: number])[]): Buffer {
  return Buffer.concat(
    values.map(([bytes, value]) => {
      const field = Buffer.alloc(bytes);
      field.writeUIntLE(value, 0, bytes);
      return field;
    }),
  );
}

/** A zip of programs. The CDK would take each file's mode from the disk, and a Windows disk has no run bit. */
export function zipPrograms(programs: Readonly<Record<string, Buffer>>): Buffer {
  const [entries, directory]: [Buffer[], Buffer[]] = [[], []];
  let offset = 0;
  for (const [path, bytes] of Object.entries(programs)) {
    // A gzip file holds just what a zip needs: the deflated bytes, then their CRC-32.
    const gzip = gzipSync(bytes);
    const packed = gzip.subarray(GZIP.headerBytes, -GZIP.trailerBytes);
    const checksum = gzip.readUInt32LE(gzip.length - GZIP.trailerBytes);
    const name = Buffer.from(path);
    const method = fields([2, 20], [2, 0], [2, 8], [2, 0], [2, DOS_DATE]);
    const sizes = fields([4, checksum], [4, packed.length], [4, bytes.length], [2, name.length], [2, 0]);
    const place = fields([2, 0], [2, 0], [2, 0], [4, PROGRAM_MODE * 2 ** 16], [4, offset]);
    const entry = Buffer.concat([fields([4, 0x04034b50]), method, sizes, name, packed]);
    entries.push(entry);
    directory.push(Buffer.concat([fields([4, 0x02014b50], [2, MADE_ON_UNIX]), method, sizes, place, name]));
    offset += entry.length;
  }
  const [index, count] = [Buffer.concat(directory), directory.length];
  const end = fields([4, 0x06054b50], [4, 0], [2, count], [2, count], [4, index.length], [4, offset], [2, 0]);
  return Buffer.concat([...entries, index, end]);
}

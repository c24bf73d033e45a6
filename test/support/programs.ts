/** The least that passes for a Linux program: an ELF header and one segment. It is never run. */
export function fakeProgram({ machine = 62, segmentType = 1, sizeBytes = 200, fill = 0 } = {}) {
  const file = Buffer.alloc(sizeBytes, fill).fill(0, 0, 120);
  file.write('\x7fELF\x02\x01', 'latin1');
  file.writeUInt16LE(machine, 18);
  file.writeBigUInt64LE(64n, 32);
  file.writeUInt16LE(1, 56);
  file.writeUInt32LE(segmentType, 64);
  file.writeBigUInt64LE(BigInt(sizeBytes), 64 + 32);
  return file;
}

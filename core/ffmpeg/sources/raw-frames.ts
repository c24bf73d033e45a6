// Frames that ffmpeg hands over for analysis, as files of bare pixels.

export function rawOutput(label: string, path: string): string[] {
  return ['-map', `[${label}]`, '-fps_mode', 'passthrough', '-f', 'rawvideo', `file:${path}`];
}

/** A frame that is cut short is left out. */
export function splitFrames(bytes: Uint8Array, frameBytes: number): Uint8Array[] {
  const length = Math.floor(bytes.length / frameBytes);
  return Array.from({ length }, (_, nth) => bytes.subarray(nth * frameBytes, (nth + 1) * frameBytes));
}

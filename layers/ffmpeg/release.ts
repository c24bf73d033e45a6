export type LayerArchitecture = 'x64' | 'arm64';

export interface Release {
  readonly tag: string;
  /** SHA-256 of the unpacked binaries, by the release's file names. */
  readonly checksums: Readonly<Record<string, string>>;
}

/** Holds `<tag>/<tool>-linux-<architecture>.gz`, as a mirror must. */
export const RELEASES_URL = 'https://github.com/eugeneware/ffmpeg-static/releases/download';

/**
 * The release that ffmpeg-static 5.3.0 names. Its Linux binaries are ffmpeg 7.0.2. The release publishes no
 * checksums: these are the ones on which several projects that use it agree, and there are none for ffprobe.
 */
export const RELEASE: Release = {
  tag: 'b6.1.1',
  checksums: {
    'ffmpeg-linux-x64': 'e7e7fb30477f717e6f55f9180a70386c62677ef8a4d4d1a5d948f4098aa3eb99',
    'ffmpeg-linux-arm64': '6bb182d0d75d23028db82e9e4f723ca69b853d055698486e6984ddb2c06fb8ce',
  },
};

import { CustomSource, EncodedPacketSink, Input, Logging, LogLevel, MP4, QTFF } from 'mediabunny';
import type { MediaSource } from '../media/facts.ts';
import { TrackTimes } from './track-times.ts';

Logging.level = LogLevel.Silent;

/** The frame times of one track, from an MP4's or MOV's index alone. `undefined` if the index cannot be read. */
export async function readMp4Index(source: MediaSource, trackId: number): Promise<TrackTimes | undefined> {
  const bytes = new CustomSource({ getSize: () => source.sizeBytes, read: (start, end) => source.read(start, end) });
  const input = new Input({ source: bytes, formats: [MP4, QTFF] });
  try {
    const track = (await input.getVideoTracks()).find(({ id }) => id === trackId);
    if (!track) return undefined;
    const times = new TrackTimes();
    const packets = new EncodedPacketSink(track);
    const options = { metadataOnly: true };
    for (
      let packet = await packets.getFirstPacket(options);
      packet;
      packet = await packets.getNextPacket(packet, options)
    ) {
      if (packet.timestamp >= 0) times.add(packet.timestamp, packet.duration, packet.type === 'key');
    }
    return times;
  } catch {
    // ffmpeg accepts files that this reader does not, and the caller then asks ffmpeg.
    return undefined;
  } finally {
    input.dispose();
  }
}

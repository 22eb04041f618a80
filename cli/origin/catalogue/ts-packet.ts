// The few fields of an MPEG transport stream's packets that change when a loop is repeated.
export const PACKET_BYTES = 188;
/** Demuxers skip a packet that begins so. */
export const NULL_HEADER = Buffer.of(0x47, 0x1f, 0xff, 0x10);

const TICKS_A_SECOND = 90_000;
const WRAP = 2 ** 33;

export const pidOf = (packet: Buffer) => packet.readUInt16BE(1) & 0x1fff;

/** A PTS or DTS: 33 bits in three parts, each followed by a marker bit. */
function delayStamp(packet: Buffer, at: number, ticks: number): void {
  const first = packet.readUInt8(at);
  const was =
    ((first >> 1) & 7) * 2 ** 30 + (packet.readUInt16BE(at + 1) >> 1) * 2 ** 15 + (packet.readUInt16BE(at + 3) >> 1);
  const time = (was + ticks) % WRAP;
  packet.writeUInt8((first & 0xf1) | (Math.floor(time / 2 ** 30) << 1), at);
  packet.writeUInt16BE(2 * (Math.floor(time / 2 ** 15) % 2 ** 15) + 1, at + 1);
  packet.writeUInt16BE(2 * (time % 2 ** 15) + 1, at + 3);
}

/** The programme clock: 33 bits, and then seven that stay. */
function delayClock(packet: Buffer, at: number, ticks: number): void {
  packet.writeUIntBE((packet.readUIntBE(at, 5) + 128 * ticks) % (128 * WRAP), at, 5);
}

/** Moves a packet on by `seconds`, as if `packets` more of its PID had come before it. */
export function delayPacket(packet: Buffer, seconds: number, packets: number): void {
  const ticks = seconds * TICKS_A_SECOND;
  const control = packet.readUInt8(3);
  packet.writeUInt8((control & 0xf0) | ((control + packets) & 0x0f), 3);

  const adaptationBytes = control & 0x20 ? 1 + packet.readUInt8(4) : 0;
  const hasClock = adaptationBytes > 1 && packet.readUInt8(5) & 0x10;
  if (hasClock) delayClock(packet, 6, ticks);

  const payload = 4 + adaptationBytes;
  const beginsPes = packet.readUInt8(1) & 0x40 && packet.readUIntBE(payload, 3) === 1;
  if (!beginsPes) return;
  const stamps = packet.readUInt8(payload + 7);
  if (stamps & 0x80) delayStamp(packet, payload + 9, ticks);
  if (stamps & 0x40) delayStamp(packet, payload + 14, ticks);
}

/** Messages between two processes, as `postMessage` would copy them, over a stream of bytes. */
import { Buffer } from "node:buffer";
import { Deserializer, Serializer } from "node:v8";

/** Begins each frame, so that whatever a driver prints between two is passed over. */
const MAGIC = Buffer.from("\0softland\0");
const HEAD = MAGIC.length + 4;

export function frameOf(message: unknown): Uint8Array {
  const serializer = new Serializer();
  serializer.writeRawBytes(Buffer.concat([MAGIC], HEAD));
  serializer.writeHeader();
  serializer.writeValue(message);
  const frame = serializer.releaseBuffer();
  frame.writeUInt32LE(frame.length - HEAD, MAGIC.length);
  return frame;
}

/** Yields the messages in a stream. A frame that the end of the stream has cut off is dropped. */
export async function* messagesIn(stream: AsyncIterable<Uint8Array>): AsyncGenerator<unknown> {
  let chunks: Uint8Array[] = [];
  let held = 0;
  let wanted = HEAD;
  for await (const chunk of stream) {
    chunks.push(chunk);
    held += chunk.length;
    if (held < wanted) continue;
    let bytes = Buffer.concat(chunks);
    for (;;) {
      const start = bytes.indexOf(MAGIC);
      bytes = bytes.subarray(start < 0 ? -MAGIC.length : start);
      wanted = HEAD + (bytes.length < HEAD ? 0 : bytes.readUInt32LE(MAGIC.length));
      if (bytes.length < wanted) break;
      const deserializer = new Deserializer(bytes.subarray(HEAD, wanted));
      deserializer.readHeader();
      yield deserializer.readValue();
      bytes = bytes.subarray(wanted);
    }
    [chunks, held] = [[bytes], bytes.length];
  }
}

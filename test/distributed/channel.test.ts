/** The rendezvous's framing on generated input. A stream stands for the socket, so that the test decides the chunks. */
import { rejects } from 'node:assert';
import { Readable } from 'node:stream';
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { Channel, GarbledError, type Packet } from '../../src/distributed/rendezvous/channel.ts';
import { check, damaged } from '../support/properties.ts';

function framed(packets: object[]): Buffer {
  const written: string[] = [];
  const channel = channelOn({
    writable: true,
    write: (text: string) => written.push(text),
    on() {
      return this;
    },
  });
  for (const packet of packets) channel.send(packet);
  return Buffer.from(written.join(''));
}

function channelOn(stream: object): Channel {
  return new Channel(Object.assign(stream, { setNoDelay: () => stream }));
}

async function received(bytes: Buffer, chunkSize: number): Promise<Packet[]> {
  const chunks = Array.from({ length: Math.ceil(bytes.length / chunkSize) }, (_, at) =>
    bytes.subarray(at * chunkSize, (at + 1) * chunkSize),
  );
  const channel = channelOn(Readable.from(chunks));
  const packets: Packet[] = [];
  for (let packet = await channel.receive(); packet; packet = await channel.receive()) packets.push(packet);
  return packets;
}

const chunkSize = fc.integer({ min: 1, max: 200 });

test('packets arrive whole, however the bytes are cut', async () => {
  const packets = fc.array(
    fc.record({ text: fc.string({ unit: 'binary' }), value: fc.jsonValue({ maxDepth: 1 }) }),
  );
  await check(
    fc.asyncProperty(packets, chunkSize, async (sent, size) => {
      assert.is(JSON.stringify(await received(framed(sent), size)), JSON.stringify(sent));
    }),
  );
});

test('damaged bytes give objects, or are refused as garbled', async () => {
  const lines = fc.oneof(
    damaged(framed([{ set: 'a' }, { get: [1] }])),
    fc.json().map((json) => Buffer.from(`${json}\n`)),
  );
  await check(
    fc.asyncProperty(lines, chunkSize, async (bytes, size) => {
      const packets = await received(bytes, size).catch((error) => assert.instance(error, GarbledError));
      for (const packet of packets ?? []) assert.is(packet.constructor, Object);
    }),
  );
});

test("a stranger's line is refused past the limit, ended or not", async () => {
  await rejects(received(Buffer.alloc(2 ** 14 + 1, ' '), 1000), /over 16384 bytes/);
  await rejects(received(framed([{ text: 'a'.repeat(2 ** 14) }]), 2 ** 16), /over 16384 bytes/);
});

test.run();

/** Member 0's server: it admits the members, turns others away, and keeps the store. */
import { once } from 'node:events';
import { createServer, type Socket } from 'node:net';
import { messageOf } from '../../common/errors.ts';
import type { Failure } from '../failure.ts';
import { within } from '../time.ts';
import { Channel } from './channel.ts';
import { HANDSHAKE_SECONDS, interview, type Member, type Terms } from './handshake.ts';
import { KEYS } from './keys.ts';
import { Store } from './store.ts';
import { isLoopback, plainAddress } from './venue.ts';

const SPARE_CONNECTIONS = 256;
const MOST_REFUSAL_NOTICES = 100;
const LINGER_SECONDS = 1;

export function listMembers(noun: string, names: (string | number)[]): string {
  return `${noun}${names.length === 1 ? '' : 's'} ${new Intl.ListFormat('en-GB').format(names.map(String))}`;
}

export class Host {
  readonly server = createServer((socket) => void this.#attend(socket));
  readonly #store = new Store();
  readonly #terms: Terms;
  readonly #onNotice: (text: string) => void;
  readonly #sockets = new Set<Socket>();
  readonly #present = new Map<number, { member: Member; socket: Socket }>();
  readonly #departed = new Set<number>();
  readonly #notices = new Set<string>();

  constructor(terms: Terms, onNotice: (text: string) => void) {
    this.#terms = terms;
    this.#onNotice = onNotice;
    this.server.maxConnections = terms.count + SPARE_CONNECTIONS;
    // A connection that cannot be accepted is no reason to end the run.
    this.server.on('error', () => {});
  }

  /** Tells those who came that the wait is over. */
  giveUp(): void {
    if (!this.#isDecided) this.#store.set(KEYS.roster, 'null');
  }

  /** Gives the members a moment to read their last answers. */
  async close(): Promise<void> {
    this.server.close();
    const leaving = [...this.#present.values()].map(({ socket }) => once(socket, 'close'));
    await within(LINGER_SECONDS, Promise.allSettled(leaving));
    for (const socket of this.#sockets) socket.destroy();
  }

  get #isDecided(): boolean {
    return this.#store.get(KEYS.roster) !== undefined;
  }

  async #attend(socket: Socket): Promise<void> {
    const channel = new Channel(socket);
    const origin = socket.remoteAddress ? plainAddress(socket.remoteAddress) : 'this machine';
    this.#sockets.add(socket);
    try {
      const applicant = await within(HANDSHAKE_SECONDS, interview(channel, this.#terms));
      if (!applicant) return;
      const { member } = applicant;
      const fault = applicant.fault ?? this.#placeFault(member.index);
      if (fault) {
        applicant.refuse(fault);
        this.#noteRefusal(`${this.#terms.noun} ${member.index} from ${member.host} (${origin})`, fault);
      } else if (!this.#isDecided) {
        // Otherwise it replaces a lost member. With no answer it calls again, until it finds the next meeting.
        applicant.welcome();
        await this.#seat(member, channel);
      }
    } catch (error) {
      this.#noteRefusal(`a stranger at ${origin}`, messageOf(error));
    } finally {
      this.#sockets.delete(socket);
      channel.close();
    }
  }

  #placeFault(index: number): string | undefined {
    const { noun, count } = this.#terms;
    const holder = this.#present.get(index)?.member;
    if (holder) return `${noun} ${index} has already joined, from ${holder.host}`;
    const exists = Number.isInteger(index) && index >= 0 && index < count;
    return exists ? undefined : `the run has ${noun}s 0 to ${count - 1}`;
  }

  #noteRefusal(who: string, reason: string): void {
    const text = `Refused ${who}: ${reason}.`;
    if (this.#notices.has(text) || this.#notices.size >= MOST_REFUSAL_NOTICES) return;
    this.#notices.add(text);
    this.#onNotice(text);
  }

  async #seat(member: Member, channel: Channel): Promise<void> {
    this.#present.set(member.index, { member, socket: channel.socket });
    this.#callRoll();
    try {
      await this.#store.serve(channel);
    } finally {
      this.#present.delete(member.index);
      this.#departed.add(member.index);
      if (this.#isDecided) this.#reportLoss(member.index);
      else this.#callRoll();
    }
  }

  #callRoll(): void {
    const { noun, count } = this.#terms;
    const absent = Array.from({ length: count }, (_, index) => index)
      .filter((index) => !this.#present.has(index))
      .map((index) => (this.#departed.has(index) ? `${index} (which came and left)` : index));
    if (absent.length > 0) this.#store.set(KEYS.absent, listMembers(noun, absent));
    else this.#store.set(KEYS.roster, JSON.stringify(this.#roster()));
  }

  /** Members on this host come by loopback. They are given the address at which other hosts found it. */
  #roster(): Member[] {
    const present = [...this.#present.values()].sort((a, b) => a.member.index - b.member.index);
    const outward = present
      .map(({ socket }) => plainAddress(socket.localAddress ?? ''))
      .find((address) => address && !isLoopback(address));
    return present.map(({ member }) => {
      const isLocal = !member.address || isLoopback(member.address);
      return { ...member, address: isLocal ? (outward ?? '127.0.0.1') : plainAddress(member.address) };
    });
  }

  #reportLoss(index: number): void {
    if (this.#store.get(KEYS.ending(index)) !== undefined) return;
    const failure: Failure = { kind: 'lost', message: 'its process ended or its connection broke.' };
    this.#store.set(KEYS.ending(index), JSON.stringify(failure));
    this.#store.set(KEYS.alarm, '');
  }
}

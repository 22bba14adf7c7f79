import type { Hex } from "@effect-web3/primitives"
import { BigInt as BI, Effect } from "effect"
import { isNullRound } from "../logRefusals.js"
import type { Provider, ProviderError } from "../service.js"
import { parseBloom } from "./bloom.js"
import { type Header, header, hexOf } from "./header.js"
import { isLasting, Lag, parse, type Read, requestExisting } from "./request.js"
import { SharedReads } from "./sharedReads.js"
import { Signal } from "./signal.js"

/** A backend that trails by this much may soon lack blocks on which all are taken to agree. */
const farBehind = 48n

export type FinalityTag = "safe" | "finalized"

const byNumber = "eth_getBlockByNumber"

/** How far above a number that has no block the next block is looked for. */
const probes = [1n, 2n, 3n, 4n, 6n, 8n, 16n, 32n, 64n]

type Headers<K> = SharedReads<K, Header, ProviderError | Lag>

/** The headers that a Provider's streams share. One that is kept by number is of the chain that ends in `head`. */
export class Chain {
  /** There is one once `refresh` has succeeded. It is lower than before when a backend lags. */
  head!: Header
  readonly headChanged: Signal<ProviderError> = new Signal()
  /** Whether a bloom with a bit set has been seen. */
  hasBlooms = false
  /** Whether a head has ever been lower than the one before. */
  hasLagged = false
  /** The lowest head that has come far below the one before it, until the horizon takes note of it. */
  laggard: bigint | undefined

  private readonly latest = new SharedReads<"latest", Header, ProviderError>(0)
  private readonly numbered: Headers<bigint> = new SharedReads(600)
  private readonly full: Headers<bigint> = new SharedReads(16)
  private readonly hashed: Headers<Hex> = new SharedReads(64)
  private readonly tags: Headers<FinalityTag> = new SharedReads(2)
  private readonly knownTags = new Set<FinalityTag>()

  constructor(readonly provider: Provider) {}

  /** Asks for the head. */
  get refresh(): Effect.Effect<Header, ProviderError> {
    const read = Effect.suspend(() => this.provider.request(byNumber, ["latest", false])).pipe(
      Effect.flatMap((data) => parse(byNumber, header, data)),
      Effect.tap((head) => Effect.sync(() => this.setHead(head)))
    )
    // Streams that start together share one request.
    return this.latest.get("latest", Effect.andThen(Effect.yieldNow(), read))
  }

  setHead(head: Header): void {
    const previous: Header | undefined = this.head
    const isNew = head.hash !== previous?.hash
    if (isNew && head.parentHash !== previous?.hash) this.forget()
    this.hasLagged ||= head.number < (previous?.number ?? 0n)
    if (head.number + farBehind <= (previous?.number ?? 0n))
      this.laggard = BI.min(head.number, this.laggard ?? head.number)
    this.head = this.noteBloom(head)
    this.numbered.set(head.number, head)
    if (!isNew) return
    this.tags.clear()
    this.headChanged.notify()
  }

  /** Drops the headers that may be of another fork. */
  forget(): void {
    this.numbered.clear()
    this.full.clear()
    this.tags.clear()
  }

  /** The block of this number, or where the chain skips the number, the last one before it. */
  at(number: bigint, full = false): Read<Header> {
    return (full ? this.full : this.numbered).get(
      number,
      Effect.suspend(() => this.fetchAt(number, full))
    )
  }

  /** `at`, asked now. */
  fetchAt(number: bigint, full = false): Read<Header> {
    return Effect.catchAll(this.exactly(number, full), (error) => {
      if (isNullRound(error) && number > 0n) return this.fetchAt(number - 1n, full)
      return error._tag === "Lag" ? this.skipping(number, error) : Effect.fail(error)
    })
  }

  /** With its number, a header that was read by number is not read again. */
  withHash(hash: Hex, number?: bigint): Read<Header> {
    const known = number === undefined ? undefined : this.numbered.peek(number)
    if (known?.hash === hash) return Effect.succeed(known)
    return this.hashed.get(hash, requestExisting(this.provider, "eth_getBlockByHash", [hash, false], header))
  }

  tagged(tag: FinalityTag): Read<Header> {
    const read = Effect.suspend(() => requestExisting(this.provider, byNumber, [tag, false], header))
    return Effect.mapBoth(this.tags.get(tag, read), {
      onSuccess: (header) => {
        this.knownTags.add(tag)
        return header
      },
      onFailure: (error) =>
        error._tag === "Lag" && !this.knownTags.has(tag)
          ? new Lag({
              method: byNumber,
              message: `The node has no "${tag}" block (${error.message}). Use a number of blocks, or another node`,
              isDoubtful: true
            })
          : error
    })
  }

  private exactly(number: bigint, full: boolean): Read<Header> {
    return requestExisting(this.provider, byNumber, [hexOf(number), full], header).pipe(
      Effect.filterOrFail(
        (found) => found.number === number,
        (found) => new Lag({ method: byNumber, message: `block ${found.number} came in place of ${number}` })
      ),
      Effect.map((found) => this.noteBloom(found))
    )
  }

  /** Not every node says that a number has no block. The parent of the next block tells that from lag. */
  private skipping(number: bigint, { message }: Lag): Read<Header> {
    return Effect.gen(this, function* () {
      const { head } = this
      for (const distance of number < head.number ? probes : []) {
        const isHead = number + distance >= head.number
        const above = isHead
          ? head
          : yield* Effect.catchIf(
              this.exactly(number + distance, false),
              (error) => error._tag === "Lag" || isLasting(error),
              () => Effect.succeed(undefined)
            )
        if (above === undefined) continue
        let found = above
        for (let steps = 0n; found.number > number && steps < distance; steps++) {
          found = yield* this.withHash(found.parentHash)
        }
        if (found.number < number) return found
        break
      }
      return yield* new Lag({ method: byNumber, message })
    }).pipe(
      Effect.mapError((error) => (error._tag === "Lag" ? new Lag({ method: byNumber, message, block: number }) : error))
    )
  }

  private noteBloom(header: Header): Header {
    this.hasBlooms ||= (parseBloom(header.data.logsBloom)?.weight ?? 0) > 0
    return header
  }
}

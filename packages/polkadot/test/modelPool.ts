// A model of what Chopsticks lacks: a pool, forks, finality that lags, backends behind a balancer, and reaping.
import { JsonRpc, TransportError } from "@effect-web3/jsonrpc"
import { type Keyring, Scale } from "@effect-web3/polkadot"
import polkadot14 from "@polkadot/types-support/metadata/v14/polkadot-hex"
import { blake2AsHex } from "@polkadot/util-crypto"
import { Effect, Either } from "effect"
import { runtimeVersion } from "./scripted.js"

type Hex = `0x${string}`

export interface Extrinsic {
  readonly data: Hex
  readonly hash: Hex
  readonly nonce: number
  readonly birth: number
  readonly death: number
}

interface Block {
  readonly hash: Hex
  readonly number: number
  readonly parent: Block | undefined
  readonly extrinsics: ReadonlyArray<Extrinsic>
  /** The account's, after the block. */
  readonly nonce: number
}

const u32 = (value: number) => Either.getOrThrow(Scale.u32.encode(value))
const stateKept = 48

export class ModelPool {
  /** Whether anything goes wrong. */
  hasFaults = true
  readonly counts = { reorgs: 0, reapings: 0, lies: 0, ghosts: 0 }
  readonly #blocks = new Map<string, Block>()
  readonly #signedAt = new Map<string, number>()
  /** All that any node was ever given, which may come back until its era ends. */
  readonly #everSeen = new Map<Hex, Extrinsic>()
  #pool: Array<Extrinsic> = []
  #requests = 0
  #best: Block
  #finalized: Block
  readonly #random: () => number

  constructor(random: () => number) {
    this.#random = random
    this.#best = this.#finalized = this.#add(undefined, [], 0)
    for (let number = 0; number < 20; number++) this.#best = this.#finalized = this.#add(this.#best, [], 0)
  }

  /** Its signatures depend on the payload alone, as ed25519's do. */
  readonly signer: Keyring.Signer<never> = {
    type: "ed25519",
    address: "5GrwvaEF5zXb26Fz9rcQpDWS57CtERHpNehXCPcNoHGKutQY",
    sign: (payload) =>
      Effect.sync(() => {
        const signature = blake2AsHex(payload, 512)
        if (!this.#signedAt.has(signature)) this.#signedAt.set(signature, this.#best.number)
        return signature
      })
  }

  /** The extrinsics of the finalized chain, once all that was signed has expired. */
  finish(): ReadonlyArray<Extrinsic> {
    for (let number = 0; number < 40; number++) this.#mine(this.#everSeen.values())
    return this.#chain(this.#best).flatMap(({ extrinsics }) => extrinsics)
  }

  readonly transport: JsonRpc.Transport = (method, params) =>
    Effect.suspend(() => {
      if (++this.#requests % 30 === 0) this.#step()
      const lost = (mayHaveArrived: boolean) =>
        new TransportError({ reason: "Disconnected", method, detail: "cut", mayHaveArrived })
      if (this.#happens(0.01)) return lost(false)
      const answer = this.#answer(method, params as Array<any>)
      if (this.#happens(method === "author_submitExtrinsic" ? 0.05 : 0.005)) return lost(true)
      return answer instanceof Error ? Effect.fail(answer as never) : Effect.succeed(answer)
    })

  #happens(chance: number): boolean {
    return this.hasFaults && this.#random() < chance
  }

  #add(parent: Block | undefined, extrinsics: ReadonlyArray<Extrinsic>, nonce: number): Block {
    const block = {
      hash: blake2AsHex(u32(this.#blocks.size)),
      number: parent ? parent.number + 1 : 0,
      parent,
      extrinsics,
      nonce
    }
    this.#blocks.set(block.hash, block)
    return block
  }

  #chain(newest: Block): Array<Block> {
    return newest.parent ? [...this.#chain(newest.parent), newest] : [newest]
  }

  #back(block: Block, steps: number): Block {
    return steps > 0 && block.parent ? this.#back(block.parent, steps - 1) : block
  }

  #isIncluded({ hash }: Extrinsic): boolean {
    return this.#chain(this.#best).some(({ extrinsics }) => extrinsics.some((other) => other.hash === hash))
  }

  #mine(candidates: Iterable<Extrinsic>): void {
    const number = this.#best.number + 1
    const live = [...candidates].filter((one) => one.birth < number && number < one.death && !this.#isIncluded(one))
    const extrinsics: Array<Extrinsic> = []
    let { nonce } = this.#best
    for (let next = live.find((one) => one.nonce === nonce); next; next = live.find((one) => one.nonce === nonce)) {
      extrinsics.push(next)
      nonce++
    }
    const isReaped = nonce > 0 && this.#happens(0.08)
    this.counts.reapings += Number(isReaped)
    this.#best = this.#add(this.#best, extrinsics, isReaped ? 0 : nonce)
    this.#pool = this.#pool.filter((one) => one.nonce >= nonce && one.death > number + 1 && !this.#happens(0.1))
  }

  #step(): void {
    const depth = this.#best.number - this.#finalized.number
    if (depth > 0 && this.#happens(0.15)) {
      this.counts.reorgs++
      this.#best = this.#back(this.#best, Math.ceil(this.#random() * depth))
    }
    const areGhosts = this.#happens(0.25)
    this.counts.ghosts += Number(areGhosts)
    this.#mine(areGhosts ? this.#everSeen.values() : this.#happens(0.3) ? [] : this.#pool)
    const target = this.#back(this.#best, 2)
    if (target.number > this.#finalized.number && !this.#happens(0.4)) this.#finalized = target
  }

  #parse(data: Hex): Extrinsic {
    // After two bytes of length: the version, the address, the signature, the era and the nonce.
    const bytes = Buffer.from(data.slice(2), "hex")
    const signedAt = this.#signedAt.get(`0x${bytes.toString("hex", 37, 101)}`)!
    const era = bytes.readUInt16LE(101)
    const period = 2 << (era & 15)
    const birth = signedAt - ((signedAt - (era >> 4) + period) % period)
    const nonce = (bytes[103]! & 3 ? bytes.readUInt16LE(103) : bytes[103]!) >> 2
    return { data, hash: blake2AsHex(data), nonce, birth, death: birth + period }
  }

  #submit(extrinsic: Extrinsic): unknown {
    const refusal = (code: number, message: string) =>
      JsonRpc.nodeError({ method: "author_submitExtrinsic", code, message })
    this.#everSeen.set(extrinsic.hash, extrinsic)
    if (this.#isIncluded(extrinsic)) return refusal(1012, "Transaction is temporarily banned")
    if (extrinsic.nonce < this.#best.nonce || extrinsic.death <= this.#best.number + 1)
      return refusal(1010, "Transaction is outdated")
    const rival = this.#pool.find(({ nonce }) => nonce === extrinsic.nonce)
    if (rival)
      return rival.hash === extrinsic.hash ? refusal(1013, "Already imported") : refusal(1014, "Priority is too low")
    if (this.#happens(0.08)) return refusal(1016, "Immediately Dropped")
    this.#pool.push(extrinsic)
    if (!this.#happens(0.08)) return extrinsic.hash
    this.counts.lies++
    return refusal(1010, "Invalid Transaction")
  }

  #answer(method: string, params: Array<any>): unknown {
    const lag = this.#happens(0.15) ? Math.ceil(this.#random() * 4) : 0
    const best = this.#back(this.#best, lag)
    const block = this.#blocks.get(params.at(-1))!
    const header = () => ({
      number: block.number,
      parentHash: block.parent?.hash ?? block.hash,
      stateRoot: block.hash,
      extrinsicsRoot: block.hash,
      digest: { logs: [] }
    })
    const state = (value: () => unknown) =>
      block.number < this.#finalized.number - stateKept
        ? JsonRpc.nodeError({ method, code: 4003, message: "State already discarded" })
        : value()
    switch (method) {
      case "chain_getBlockHash":
        return this.#chain(best)[params[0] ?? best.number]?.hash ?? null
      case "chain_getFinalizedHead":
        return this.#back(this.#finalized, lag).hash
      case "chain_getHeader":
        return header()
      case "chain_getBlock":
        return lag > 2 ? null : { block: { header: header(), extrinsics: block.extrinsics.map(({ data }) => data) } }
      case "state_getRuntimeVersion":
        return runtimeVersion(9)
      case "state_getMetadata":
        return polkadot14
      case "state_call":
        return state(() => u32(block.nonce))
      case "state_getStorage":
        if (lag > 2) return null
        // `ExtrinsicSuccess` for each.
        return state(() =>
          [
            Either.getOrThrow(Scale.compact.encode(BigInt(block.extrinsics.length))),
            ...block.extrinsics.map((_, index) => `00${u32(index).slice(2)}${"00".repeat(7)}`)
          ].join("")
        )
      case "system_accountNextIndex": {
        let { nonce } = best
        while (lag === 0 && this.#pool.some((one) => one.nonce === nonce)) nonce++
        return nonce
      }
      case "author_submitExtrinsic":
        return this.#submit(this.#parse(params[0]))
      default:
        return JsonRpc.nodeError({ method, code: -32601, message: "Method not found" })
    }
  }
}

import { JsonRpc, TransportError } from "@effect-web3/jsonrpc"
import { Polkadot, Scale, Ss58 } from "@effect-web3/polkadot"
import { Hex } from "@effect-web3/primitives"
import kusama from "@polkadot/types-support/metadata/v14/kusama-hex"
import polkadot from "@polkadot/types-support/metadata/v14/polkadot-hex"
import { blake2AsHex, xxhashAsHex } from "@polkadot/util-crypto"
import { Effect, Either } from "effect"
import { runtimeVersion } from "./scripted.js"

/** An upgrade from the first to the second moves Balances to another index, and changes the prefix of addresses. */
const runtimes = [
  { metadata: polkadot, balances: "0x05", prefix: 0 },
  { metadata: kusama, balances: "0x04", prefix: 2 }
] as const

export const keyOf = (pallet: string, item: string) => Hex.concat(xxhashAsHex(pallet, 128), xxhashAsHex(item, 128))
const [eventsKey, numberKey] = [keyOf("System", "Events"), keyOf("System", "Number")]

const encode = <A>(codec: Scale.Codec<A>, value: A) => Either.getOrThrow(codec.encode(value))
const account = Hex.keccak256("0x01")
const [finalization, transfer, noTopics] = ["0x01", "0x02", "0x00"] as const
const inExtrinsic = (index: number) => Hex.concat("0x00", encode(Scale.u32, index))
const extrinsicSuccess = "0x000000000000"

export interface Options {
  readonly genesis?: string
  /** Tells two histories with one genesis apart. */
  readonly history?: string
  /** The block that sets the new code. The old runtime still executes it. */
  readonly upgradeAt?: number
  /** How many transfers a block has. Of three, the last is the runtime's own. */
  readonly transfersIn?: (number: number) => number
}

/** What one backend knows. */
export interface View {
  readonly finalized: number
  /** Above `finalized`, it has this many blocks of a fork that the chain abandons. */
  readonly forkLength?: number
  readonly prunedBelow?: number
}

export const refusal = (method: string, message: string) => JsonRpc.nodeError({ method, code: 4003, message })

/** An endless chain, each block of which follows from its number. */
export const modelChain = (options: Options = {}) => {
  const { genesis = "00", history = "00", transfersIn = (number) => number % 4, upgradeAt = Infinity } = options

  const hashAt = (number: number, forkedAfter = 0): Hex => {
    const [fork, height] = [forkedAfter, number].map((part) => part.toString(16).padStart(30, "0"))
    return `0x${genesis}${number === 0 ? "00" : history}${fork}${height}`
  }
  const blockOf = (hash: string) => ({
    forkedAfter: Number(`0x${hash.slice(6, 36)}`),
    number: Number(`0x${hash.slice(36)}`)
  })
  const executorOf = (number: number) => runtimes[number > upgradeAt ? 1 : 0]
  const extrinsicsIn = (number: number) => [0, 1, 2].map((index) => encode(Scale.u64, BigInt(10 * number + index)))

  const transfers = (number: number, isFork = false) =>
    Array.from({ length: number === 0 ? 0 : isFork ? 1 : transfersIn(number) }, (_, at) => ({
      amount: isFork ? 0n : BigInt(10 * number + at),
      extrinsicIndex: at < 2 ? at + 1 : null
    }))

  const encodedEvents = (number: number, isFork: boolean) => {
    const records = transfers(number, isFork).map(({ amount, extrinsicIndex }) =>
      Hex.concat(
        extrinsicIndex === null ? finalization : inExtrinsic(extrinsicIndex),
        ...[executorOf(number).balances, transfer, account, account, encode(Scale.u128, amount), noTopics]
      )
    )
    const success = (index: number) => Hex.concat(inExtrinsic(index), extrinsicSuccess, noTopics)
    const all = [
      success(0),
      ...records,
      ...transfers(number, isFork).flatMap(({ extrinsicIndex: index }) => (index === null ? [] : [success(index)]))
    ]
    return Hex.concat(encode(Scale.compact, BigInt(all.length)), ...all)
  }

  /** What a stream of Balances.Transfer must give. */
  const expected = (from: number, to: number): Array<Polkadot.FinalizedEvent> =>
    Array.from({ length: to - from + 1 }, (_, at) => from + at).flatMap((number) => {
      const address = Either.getOrThrow(Ss58.encode(account, executorOf(number).prefix))
      return transfers(number).map(({ amount, extrinsicIndex }, at) => ({
        pallet: "Balances",
        name: "Transfer",
        data: { from: address, to: address, amount },
        blockHash: hashAt(number),
        blockNumber: number,
        eventIndex: at + 1,
        extrinsicHash: extrinsicIndex === null ? null : blake2AsHex(extrinsicsIn(number)[extrinsicIndex]!),
        extrinsicIndex
      }))
    })

  const answer = (view: View, method: string, params: ReadonlyArray<any>): ReturnType<JsonRpc.Transport> => {
    const { finalized, forkLength = 0, prunedBelow = 0 } = view
    if (method === "chain_getFinalizedHead") return Effect.succeed(hashAt(finalized))
    if (method === "chain_getBlockHash") {
      const [number = finalized + forkLength] = params
      return Effect.succeed(number > finalized + forkLength ? null : hashAt(number, number > finalized ? finalized : 0))
    }
    const hash = params.at(-1)
    const { forkedAfter, number } = blockOf(hash)
    const isKnown = forkedAfter > 0 || number <= finalized
    const header = {
      number: `0x${number.toString(16)}`,
      parentHash: hashAt(Math.max(number - 1, 0), number - 1 > forkedAfter ? forkedAfter : 0),
      stateRoot: hash,
      extrinsicsRoot: hash,
      digest: { logs: [] }
    }
    if (method === "chain_getHeader") return Effect.succeed(isKnown ? header : null)
    if (method === "chain_getBlock")
      return Effect.succeed(isKnown ? { block: { header, extrinsics: extrinsicsIn(number) } } : null)
    if (!isKnown) return refusal(method, `Client error: UnknownBlock: Header was not found in the database: ${hash}`)
    if (number < prunedBelow) return refusal(method, `Client error: UnknownBlock: State already discarded for ${hash}`)
    if (method === "state_getRuntimeVersion") return Effect.succeed(runtimeVersion(number >= upgradeAt ? 2 : 1))
    if (method === "state_getMetadata") return Effect.succeed(executorOf(number + 1).metadata)
    const stored = { [eventsKey]: encodedEvents(number, forkedAfter > 0), [numberKey]: encode(Scale.u32, number) }
    return Effect.succeed([{ block: hash, changes: params[0].map((key: Hex) => [key, stored[key] ?? null]) }])
  }

  return { answer, expected, hashAt }
}

/** A connection that polls without a pause worth the name. */
export const connect = (answer: (method: string, params: ReadonlyArray<any>) => ReturnType<JsonRpc.Transport>) =>
  Effect.gen(function* () {
    const transport: JsonRpc.Transport = (method, params) =>
      Effect.suspend(() => answer(method, params as Array<unknown>))
    const client = yield* JsonRpc.fromTransport(transport, { retry: false })
    return Effect.provideService(Polkadot.Polkadot, yield* Polkadot.fromClient(client, { pollInterval: 1 }))
  })

export const unreachable = (method: string) =>
  Effect.fail(
    new TransportError({ reason: "Unreachable", method, detail: "connection refused", mayHaveArrived: false })
  )

/** The answer of a node that lacks some state and does not say so. */
export const nulled = (answer: ReturnType<JsonRpc.Transport>, what: "state" | "events") =>
  Effect.map(answer, ([{ block, changes }]: any) => [
    {
      block,
      changes: changes.map(([key, value]: [Hex, Hex]) => [key, what === "state" || key === eventsKey ? null : value])
    }
  ])

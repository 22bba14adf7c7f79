import { Hex } from "@effect-web3/primitives"
import { Effect, Exit } from "effect"
import { type PolkadotError, ScaleError } from "../Errors.js"
import type { Signer } from "../Keyring.js"
import * as Scale from "../Scale.js"
import * as State from "../State.js"
import * as System from "../System.js"
import { hashAt, tip } from "./blocks.js"
import type { Polkadot } from "./client.js"
import { decodeAs } from "./codec.js"
import { immortal, mortal } from "./era.js"
import { type Call, draft, type Extension, makeCall, unsigned } from "./extrinsic.js"
import type { Extrinsic, Pending } from "./extrinsicModel.js"
import { type Fee, feeReader } from "./fees.js"
import { hashOf } from "./hashing.js"
import { systemConstant } from "./model.js"
import { apiVersion, runtimeAt } from "./runtime.js"

export type { Extrinsic, Pending } from "./extrinsicModel.js"

/** How an extrinsic is signed. */
export interface SignOptions {
  /** Paid on top of the fee, for priority. Default: 0. */
  readonly tip?: bigint | undefined
  /** Default: the account's next. */
  readonly nonce?: number | undefined
  /** For how many blocks it is valid, rounded up to a power of two. Default: 64. */
  readonly mortality?: number | "immortal" | undefined
  /** The asset that pays the fee, on chains with `ChargeAssetTxPayment`. */
  readonly assetId?: unknown
  /** Data for a chain's own signed extensions, by name. */
  readonly extensions?: Readonly<Record<string, Extension>> | undefined
}

const currentRuntime = Effect.flatMap(hashAt(undefined), runtimeAt)

/** Checks a call against the runtime and encodes it. `args` has the fields that the metadata names. */
export const newCall = (
  pallet: string,
  name: string,
  args: Readonly<Record<string, unknown>> = {}
): Effect.Effect<Call, PolkadotError, Polkadot> =>
  Effect.flatMap(currentRuntime, (runtime) => Exit.fromEither(makeCall(runtime, pallet, name, args)))

/** An extrinsic that nobody signs. A runtime takes only those that it can validate by other means. */
export const newUnsigned = (call: Call): Effect.Effect<Extrinsic, PolkadotError, Polkadot> =>
  Effect.map(
    Effect.flatMap(currentRuntime, (runtime) => Exit.fromEither(unsigned(runtime, call))),
    (data) => ({ data, hash: hashOf(data) })
  )

export const signWith = <E>(
  signer: Signer<E>,
  call: Call,
  nonce: number,
  options: SignOptions
): Effect.Effect<Pending, E | PolkadotError, Polkadot> =>
  Effect.gen(function* () {
    const [best, finalized, genesisHash] = yield* Effect.all([tip("best"), tip("finalized"), hashAt(0)], {
      concurrency: 3
    })
    const runtime = yield* runtimeAt(best.hash)
    const longest = systemConstant(runtime.raw, "BlockHashCount") ?? 65_536
    const { mortality = Math.min(64, longest) } = options
    if (mortality !== "immortal" && !(Number.isInteger(mortality) && mortality > 0 && mortality <= longest)) {
      return yield* new ScaleError({
        path: "mortality",
        detail: `expected "immortal", or from 1 to ${longest} blocks, got ${mortality}`
      })
    }
    // A reorg cannot remove a finalized birth block. But if finality lags, it would use up the era.
    const lag = mortality === "immortal" ? best.number : Math.min(mortality >> 2, 16)
    const after = Math.max(finalized.number, best.number - lag)
    const era = mortality === "immortal" ? immortal : mortal(mortality, after)
    const birthHash = era.birth === finalized.number ? finalized.hash : yield* hashAt(era.birth)
    const { payload, seal } = yield* draft(runtime, signer, call, { ...options, nonce, era, genesisHash, birthHash })
    const data = yield* seal(yield* signer.sign(payload))
    return {
      data,
      hash: hashOf(data),
      address: signer.address,
      nonce,
      after,
      death: era.death,
      ...(options.nonce !== undefined && { isPinned: true })
    }
  })

/** Signs a call without sending it, or reserving its nonce. */
export const sign = <E>(
  signer: Signer<E>,
  call: Call,
  options: SignOptions = {}
): Effect.Effect<Extrinsic, E | PolkadotError, Polkadot> =>
  Effect.gen(function* () {
    const { data, hash } = yield* signWith(
      signer,
      call,
      options.nonce ?? (yield* System.accountNextIndex(signer.address)),
      options
    )
    return { data, hash }
  })

/** What a call would cost this account now. Nothing is signed. */
export const estimateFee = (
  { address, type }: Pick<Signer, "address" | "type">,
  call: Call,
  options?: SignOptions
): Effect.Effect<Fee, PolkadotError, Polkadot> =>
  Effect.gen(function* () {
    const blank = Effect.succeed(Hex.fromBytes(new Uint8Array(type === "ecdsa" ? 65 : 64)))
    const { data } = yield* sign({ address, type, sign: () => blank }, call, options)
    const at = yield* hashAt(undefined)
    const info = yield* State.call(
      "TransactionPaymentApi_query_info",
      Hex.concat(data, yield* Scale.u32.encode(Hex.size(data))),
      at
    )
    return yield* decodeAs("fee", feeReader(apiVersion((yield* runtimeAt(at)).version, "TransactionPaymentApi")), info)
  })

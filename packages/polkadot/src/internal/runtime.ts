import type { JsonRpcError } from "@effect-web3/jsonrpc"
import type { Hex } from "@effect-web3/primitives"
import { Effect, Option } from "effect"
import type { PolkadotError } from "../Errors.js"
import * as Scale from "../Scale.js"
import * as State from "../State.js"
import { hashAt, headAt } from "./blocks.js"
import { makeMemo, type Polkadot, shared } from "./client.js"
import { type Model, readModel } from "./model.js"

/** The code that a chain runs at some block. */
export interface Runtime extends Model {
  readonly version: State.RuntimeVersion
}

// The first 8 bytes of the BLAKE2b hash of each name.
const apiIds = { Metadata: "0x37e397fc7c91f5e4", TransactionPaymentApi: "0x37c8bb1350a9a2a8" }

export const apiVersion = ({ apis }: State.RuntimeVersion, name: keyof typeof apiIds): number =>
  apis.find(([id]) => id === apiIds[name])?.[1] ?? 0

/** `state_getMetadata` stays at v14, which has no runtime APIs. Later versions come from the runtime itself. */
const newestMetadata = (at: Hex) =>
  Effect.gen(function* () {
    const offered = yield* Scale.vector(Scale.u32).decode(yield* State.call("Metadata_metadata_versions", "0x", at))
    const version = yield* Scale.u32.encode(Math.max(14, ...offered.filter((version) => version <= 16)))
    return yield* Scale.option(Scale.bytes).decode(yield* State.call("Metadata_metadata_at_version", version, at))
  }).pipe(
    Effect.catchIf(
      (error) => error._tag === "NodeError" && !error.isTransient,
      () => Effect.succeedNone
    )
  )

const load = (version: State.RuntimeVersion, at: Hex): Effect.Effect<Runtime, PolkadotError, Polkadot> =>
  Effect.gen(function* () {
    const newest = apiVersion(version, "Metadata") >= 2 ? yield* newestMetadata(at) : Option.none()
    return { ...(yield* readModel(Option.isSome(newest) ? newest.value : yield* State.getMetadata(at))), version }
  })

const memos = shared(
  Effect.all({
    versions: makeMemo<State.RuntimeVersion, JsonRpcError>(256),
    runtimes: makeMemo<Runtime, PolkadotError>(8)
  })
)

/** The runtime in a block's state: the one that answers calls there, and runs the next block. */
export const runtimeAt = (hash: Hex): Effect.Effect<Runtime, PolkadotError, Polkadot> =>
  Effect.gen(function* () {
    const { runtimes, versions } = yield* memos
    const version = yield* versions(hash, State.getRuntimeVersion(hash))
    return yield* runtimes(`${version.specName}/${version.specVersion}`, load(version, hash))
  })

/** The runtime that wrote a block's storage and events. In the block of an upgrade, that is still the old one. */
export const authorOf = (hash: Hex): Effect.Effect<Runtime, PolkadotError, Polkadot> =>
  Effect.flatMap(headAt(hash), ({ number, parentHash }) => runtimeAt(number === 0 ? hash : parentHash))

/** The given block, or the best one. Naming it keeps an upgrade from coming between metadata and data. */
export const pin = (at: Hex | undefined): Effect.Effect<Hex, JsonRpcError, Polkadot> =>
  at === undefined ? hashAt(undefined) : Effect.succeed(at)

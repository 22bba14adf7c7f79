// What the parts of a run share.
import type { Address, Hex } from "@effect-web3/primitives"
import type { Provider, Receipt } from "@effect-web3/provider"
import type { Submitter } from "@effect-web3/send"
import { Context, Deferred, Effect, type Scope } from "effect"
import type { DeployConflict } from "../Errors.js"
import type { KnownAbis } from "./abis.js"
import type { Compiled } from "./buildInfo.js"
import type { EarlierSends } from "./earlierSends.js"
import type { AnyRecord, Proposal } from "./records.js"
import type { Store } from "./store.js"

/** What happens to a name. `Sent` comes again after a fee bump, and `Voided` after a reset of a local chain. */
export type Progress =
  | { readonly _tag: "Voided"; readonly name: string }
  | {
      readonly _tag: "Skipped"
      readonly name: string
      readonly record: AnyRecord | undefined
      /** It was on the chain already, and is recorded from now on. */
      readonly isAdopted?: boolean | undefined
      /** What was let pass, such as a change of only the compiler's metadata. */
      readonly note?: string | undefined
    }
  | { readonly _tag: "Failed"; readonly name: string }
  | { readonly _tag: "Sent"; readonly name: string; readonly hash: Hex }
  | {
      readonly _tag: "Confirmed"
      readonly name: string
      readonly record: AnyRecord
      readonly receipt: Receipt
      /** The call or the creation, decoded for people. */
      readonly call?: string | undefined
    }

/** What this run asks of a Safe, in order. */
export interface Batch {
  readonly calls: Map<string, Proposal>
  /** The chain as it would be after those calls. */
  fork: Provider.Provider | undefined
  forkedAt: bigint | undefined
  readonly lock: Effect.Semaphore
}

export interface RunState {
  readonly chainId: number
  readonly directory: string
  readonly isDry: boolean
  readonly scope: Scope.Scope
  readonly store: Store
  readonly earlier: EarlierSends
  readonly provider: Provider.Provider
  /** The same node, but its reads of state take a waiting batch into account. */
  readonly scriptProvider: Provider.Provider
  /** A name leaves this set once it has been done again. */
  readonly redo: Set<string>
  readonly keep: ReadonlySet<string>
  readonly report: (progress: Progress) => Effect.Effect<void>
  readonly locks: Map<string, Effect.Semaphore>
  readonly abis: KnownAbis
  /** Each name's send, decoded for people. */
  readonly descriptions: Map<string, string>
  /** The build info that has been read, by its path. */
  readonly builds: Map<string | undefined, ReadonlyArray<Compiled>>
  readonly batch: Batch
  /** Set while the script is run only to list its conflicts. Nothing is sent or recorded then. */
  conflicts: Array<DeployConflict> | undefined
}

export interface Run extends RunState {
  readonly supervisor: Submitter.Wrapper
}

export const RunKey: unique symbol = Symbol.for("@effect-web3/deploy/Run")

/** A run of a deploy script. */
export interface Deploy {
  readonly chainId: number
  readonly [RunKey]: Run
}

export const Tag: Context.Tag<Deploy, Deploy> = Context.GenericTag("@effect-web3/deploy/Deploy")

/** The names whose work the current fiber is part of, outermost first. */
export class Within extends Context.Reference<Within>()("@effect-web3/deploy/Within", {
  defaultValue: (): ReadonlyArray<string> => []
}) {}

/** The Safe that makes the current fiber's steps. */
export class CurrentSafe extends Context.Reference<CurrentSafe>()("@effect-web3/deploy/Safe", {
  defaultValue: (): Address | undefined => undefined
}) {}

/** By this a fiber asks `Deploy.run` to end the script. */
export class Stop extends Context.Reference<Stop>()("@effect-web3/deploy/Stop", {
  defaultValue: (): Deferred.Deferred<void> | undefined => undefined
}) {}

/** Under `Deploy.run` this never returns, since a script could catch an error and go on. */
export const stopScript: Effect.Effect<void> = Effect.flatMap(Stop, (stop) =>
  stop ? Effect.zipRight(Deferred.succeed(stop, undefined), Effect.interruptible(Effect.never)) : Effect.void
)

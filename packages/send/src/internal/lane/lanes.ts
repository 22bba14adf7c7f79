import type { Entry } from "@effect-web3/journal"
import type { Address } from "@effect-web3/primitives"
import { type Provider, ProviderState } from "@effect-web3/provider"
import { Effect } from "effect"
import { makeRuntime, type Runtime } from "../runtime.js"
import { makeNode } from "../transaction/node.js"
import { Lane } from "./lane.js"

/** An idle lane knows its next nonce better than a node that lags, so the last few are kept. */
const idleLanes = 64

/** A labelled metric is never freed, so later accounts share one label and have no gauges. */
const labelledAccounts = 100

export interface Lanes {
  readonly runtime: Runtime
  readonly of: (from: Address) => Lane
  readonly all: () => ReadonlyArray<Lane>
  /** The open sends that other Submitters move. */
  readonly elsewhere: Set<() => Entry | undefined>
}

/** A Provider's lanes. Any other lives only while a fiber, a timer or a caller's handle holds it. */
export const lanes: Effect.Effect<Lanes, never, Provider.Provider> = ProviderState.make(
  Effect.gen(function* () {
    const byAddress = new Map<Address, WeakRef<Lane>>()
    const labelled = new Set<Address>()
    const recent = new Set<Lane>()
    const all = (): ReadonlyArray<Lane> => [...byAddress.values()].flatMap((lane) => lane.deref() ?? [])
    // Added first so that it runs last, when nothing moves any more.
    yield* Effect.addFinalizer(() =>
      Effect.sync(() => {
        for (const lane of all()) lane.close()
      })
    )
    const runtime = yield* makeRuntime
    const node = makeNode(runtime)
    const collected = new FinalizationRegistry<Address>((from) => {
      if (byAddress.get(from)?.deref() === undefined) byAddress.delete(from)
    })

    const open = (from: Address): Lane => {
      if (labelled.size < labelledAccounts) labelled.add(from)
      const lane = new Lane(runtime, node, from, labelled.has(from))
      byAddress.set(from, new WeakRef(lane))
      collected.register(lane, from)
      return lane
    }

    const of = (from: Address): Lane => {
      const lane = byAddress.get(from)?.deref() ?? open(from)
      recent.delete(lane)
      recent.add(lane)
      const [oldest] = recent
      if (recent.size > idleLanes) recent.delete(oldest!)
      return lane
    }
    return { of, all, runtime, elsewhere: new Set() }
  })
)

export const laneFor = (from: Address): Effect.Effect<Lane, never, Provider.Provider> =>
  Effect.map(lanes, ({ of }) => of(from))

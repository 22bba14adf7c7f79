import type { Entry } from "@effect-web3/journal"
import type { Provider } from "@effect-web3/provider"
import { type Duration, Effect, type Scope } from "effect"
import { isSigned, pendingOf } from "../entry.js"
import { lanes } from "../lane/lanes.js"
import type { Pending } from "../pending.js"
import { atMost } from "../timeout.js"

/** In poll intervals. */
const pause = 1 / 10

export const drain = (
  timeout: Duration.DurationInput
): Effect.Effect<ReadonlyArray<Pending>, never, Provider.Provider> =>
  Effect.gen(function* () {
    const { all, elsewhere, runtime } = yield* lanes
    const untilIdle = Effect.gen(function* () {
      do yield* Effect.sleep(pause * runtime.pollMillis)
      while (!runtime.isClosed() && (elsewhere.size > 0 || all().some((lane) => lane.isBusy)))
    })
    yield* atMost(untilIdle, timeout)
    const inLanes = all().flatMap((lane) => lane.open.map(({ state }) => state.entry))
    return [...inLanes, ...[...elsewhere].flatMap((entry) => entry() ?? [])].filter(isSigned).map(pendingOf)
  })

/** Makes `drain` wait for a send that no lane moves, until the scope closes. */
export const holdOpen = (entry: () => Entry | undefined): Effect.Effect<void, never, Provider.Provider | Scope.Scope> =>
  Effect.flatMap(lanes, ({ elsewhere }) =>
    Effect.acquireRelease(
      Effect.sync(() => void elsewhere.add(entry)),
      () => Effect.sync(() => elsewhere.delete(entry))
    )
  )

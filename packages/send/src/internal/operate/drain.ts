import type { Provider } from "@effect-web3/provider"
import { type Duration, Effect } from "effect"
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
    const { all, runtime } = yield* lanes
    const untilIdle = Effect.gen(function* () {
      do yield* Effect.sleep(pause * runtime.pollMillis)
      while (!runtime.isClosed() && all().some((lane) => lane.isBusy))
    })
    yield* atMost(untilIdle, timeout)
    return all().flatMap((lane) =>
      lane.open
        .map(({ state }) => state.entry)
        .filter(isSigned)
        .map(pendingOf)
    )
  })

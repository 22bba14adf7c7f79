import { Address } from "@effect-web3/primitives"
import { Provider, type ProviderError } from "@effect-web3/provider"
import { Effect, Either } from "effect"
import type { DeployError } from "../../Errors.js"
import { invalid, stopIfSafeMustAct } from "../named.js"
import { CurrentSafe, type Deploy, RunKey, Stop, Tag, Within } from "../state.js"

export const viaSafe = <A, E, R>(
  self: Effect.Effect<A, E, R>,
  given: Address
): Effect.Effect<A, E | DeployError | ProviderError, R | Deploy> =>
  Effect.gen(function* () {
    const safe = yield* Either.mapLeft(Address.parse(given), ({ message }) =>
      invalid(`The address of the Safe: ${message}`)
    )
    const [name] = yield* Within
    if (name !== undefined) return yield* invalid(`Deploy.viaSafe is used inside "${name}". Put it around that step.`)
    const run = (yield* Tag)[RunKey]
    if ([...run.batch.calls.values()].some((call) => call.safe !== safe)) yield* stopIfSafeMustAct(run)
    const result = yield* self.pipe(
      Effect.provideService(CurrentSafe, safe),
      Effect.provideService(Provider.Provider, run.scriptProvider)
    )
    // A Layer does not see the script end, so a batch that was left to grow might never be written.
    if ((yield* Stop) === undefined && (yield* CurrentSafe) === undefined) yield* stopIfSafeMustAct(run)
    return result
  })

// Tests are not held to the forms that the product is: they use Eithers, Options and Deferreds as Effects.
import * as Deferred from "effect/Deferred"
import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import { dual } from "effect/Function"
import * as Metric from "effect/Metric"
import * as Option from "effect/Option"
import * as Random from "effect/Random"
import * as Result from "effect/Result"
import * as Covered from "../src/index.js"
import { layerOf } from "./time.js"

export const lift = (value) => {
  if (Result.isResult(value)) return Effect.fromResult(value)
  if (Option.isOption(value)) return Effect.fromOption(value)
  if (Deferred.isDeferred(value)) return Covered.Deferred.await(value)
  return Fiber.isFiber(value) ? Covered.Fiber.join(value) : value
}

const toEffect = (value) => {
  const lifted = lift(value)
  if (Effect.isEffect(lifted)) return lifted
  return value instanceof Promise ? Effect.promise(() => value) : Effect.succeed(value)
}

const callback =
  (next) =>
  (...args) =>
    toEffect(typeof next === "function" && !Effect.isEffect(next) ? next(...args) : next)

const all = { ...Effect, ...Covered.Effect }

const liftingArguments = Object.fromEntries(
  "as asVoid either exit flip ignore map mapError match option orDie raceFirst runSync timeout zip zipLeft zipRight"
    .split(" ")
    .map((name) => [
      name,
      (first, ...rest) => all[name](...(name === "as" ? [first, ...rest] : [first, ...rest].map(lift)))
    ])
)

function* lifting(steps) {
  for (let step = steps.next(); ; step = steps.next(yield* lift(step.value))) if (step.done) return step.value
}

export default {
  ...all,
  ...liftingArguments,
  gen: (...args) => Effect.gen(() => lifting(args.at(-1).call(args[0]))),
  flatMap: dual(2, (self, next) => Effect.flatMap(lift(self), callback(next))),
  andThen: dual(2, (self, next) => Effect.flatMap(lift(self), callback(next))),
  tap: dual(2, (self, next) => Effect.tap(lift(self), callback(next))),
  flatten: (self) => Effect.flatMap(self, lift),
  suspend: (next) => Effect.suspend(callback(next)),
  forEach: (values, next, options) =>
    typeof values === "function"
      ? Effect.forEach(callback(values), next)
      : Effect.forEach(values, callback(next), options),
  all: (effects, options) =>
    Effect.all(Symbol.iterator in effects ? Array.from(effects, lift) : effects, {
      ...options,
      mode: options?.mode === "either" ? "result" : undefined
    }),
  reduce: (values, zero, next) => Effect.reduce(values, () => zero, next),
  merge: (self) => Effect.catch(self, Effect.succeed),
  cause: (self) => Effect.matchCause(self, { onFailure: (cause) => cause, onSuccess: () => undefined }),
  withClock: dual(2, (self, clock) => Effect.provide(self, layerOf(clock))),
  withRandom: dual(2, (self, { seed }) => Random.withSeed(self, seed)),
  tagMetrics: (key, value) => Effect.provideService(Metric.CurrentMetricAttributes, { [key]: value })
}

import { expect, it } from "@effect/vitest"
import { Journal } from "@effect-web3/journal"
import { Effect, Exit } from "effect"
import { entryOf, put } from "~test/entries"

it.live("prune forgets no key when its age is NaN or negative", () =>
  Effect.gen(function* () {
    yield* put(yield* Journal.Journal, entryOf("a", 0, 1))
    for (const age of [Number.NaN, -1, -1n, "-90 days"] as const) {
      expect(Exit.isFailure(yield* Effect.exit(Journal.prune(age)))).toBe(true)
    }
    expect(yield* Journal.prune(0)).toBe(1)
  }).pipe(Effect.provide(Journal.layerMemory))
)

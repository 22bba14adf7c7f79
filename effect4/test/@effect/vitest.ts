// The forms of @effect/vitest that the tests use. Its edition for Effect 4 needs another vitest.
import * as Cause from "effect/Cause"
import type { Context } from "effect/Context"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Layer from "effect/Layer"
import * as Scope from "effect/Scope"
import * as Vitest from "vitest"
import { build } from "../../src/Layer.js"
import { TestContext } from "../time.js"

export * from "vitest"

const run = async (effect, signal?) => {
  const exit = await Effect.runPromiseExit(effect, { signal })
  if (Exit.isFailure(exit)) throw Cause.squash(exit.cause)
  return exit.value
}

const tester = (wrap) => {
  const on = (test) => (name, body, options) =>
    test(name, typeof options === "number" ? { timeout: options } : (options ?? {}), (context) =>
      run(wrap(Effect.suspend(() => body(context))), context.signal)
    )
  return Object.assign(on(Vitest.it), {
    runIf: (condition) => on(Vitest.it.runIf(condition)),
    each: (cases) => (name, body, timeout) =>
      Vitest.it.for(cases)(name, timeout ? { timeout } : {}, (one, context) =>
        run(wrap(Effect.suspend(() => body(one, context))), context.signal)
      )
  })
}

const testsWith = (provide, clock = TestContext.TestContext) => {
  const live = tester((effect) => provide(Effect.scoped(effect)))
  const effect = tester((effect) => Effect.provide(provide(Effect.scoped(effect)), clock, { local: true }))
  const own = { effect, scoped: effect, live, scopedLive: live }
  return new Proxy(Vitest.it, { get: (target, name) => own[name] ?? target[name] })
}

export const it = testsWith((effect) => effect)

/** Only with `excludeTestServices`. */
export const layer =
  (shared) =>
  (...args) => {
    const scope = Scope.makeUnsafe()
    let context: Context<never>
    const declare = () => {
      Vitest.beforeAll(async () => {
        context = await run(Scope.provide(build(shared), scope))
      }, 120_000)
      Vitest.afterAll(() => run(Scope.close(scope, Exit.void)))
      args.at(-1)(testsWith((effect) => Effect.suspend(() => Effect.provide(effect, context)), Layer.empty))
    }
    return args.length === 1 ? declare() : Vitest.describe(args[0], declare)
  }

import { format } from "node:util"
import * as Console4 from "effect/Console"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"

export { error, log } from "effect/Console"

/** Effect 3's console answers with Effects. Effect 4's, its `unsafe`, writes at once. */
export interface Console {
  readonly unsafe: Console4.Console
  readonly log: (text: string) => Effect.Effect<void>
  readonly error: (text: string) => Effect.Effect<void>
}

export const consoleWith = <A, E, R>(f: (console: Console) => Effect.Effect<A, E, R>): Effect.Effect<A, E, R> =>
  Console4.consoleWith((unsafe) =>
    f({
      unsafe,
      log: (text) => Effect.sync(() => unsafe.log(text)),
      error: (text) => Effect.sync(() => unsafe.error(text))
    })
  )

const toNative = ({ error, log, unsafe }: Console): Console4.Console =>
  Object.assign(Object.create(unsafe) as Console4.Console, {
    log: (...args: ReadonlyArray<unknown>) => Effect.runSync(log(format(...args))),
    error: (...args: ReadonlyArray<unknown>) => Effect.runSync(error(format(...args)))
  })

export const setConsole = (console: Console): Layer.Layer<never> => Layer.succeed(Console4.Console, toNative(console))

export const withConsole =
  (console: Console) =>
  <A, E, R>(self: Effect.Effect<A, E, R>): Effect.Effect<A, E, R> =>
    Effect.provideService(self, Console4.Console, toNative(console))

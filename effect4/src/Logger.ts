import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as Logger from "effect/Logger"
import type { LogLevel } from "effect/LogLevel"
import * as References from "effect/References"

export { defaultLogger, formatLogFmt as logfmtLogger, withConsoleError } from "effect/Logger"

/** The other loggers stay, such as the one that adds events to spans. */
export const replace = (
  old: Logger.Logger<unknown, unknown>,
  next: Logger.Logger<unknown, unknown>
): Layer.Layer<never> =>
  Layer.effect(
    Logger.CurrentLoggers,
    Effect.map(Logger.CurrentLoggers, (loggers) => new Set([...loggers].filter((logger) => logger !== old)).add(next))
  )

export const withMinimumLogLevel =
  (level: LogLevel) =>
  <A, E, R>(self: Effect.Effect<A, E, R>): Effect.Effect<A, E, R> =>
    Effect.provideService(self, References.MinimumLogLevel, level)

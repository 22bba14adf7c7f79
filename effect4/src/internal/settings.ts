import * as Context from "effect/Context"

const setting =
  /^effect\/(Clock|ConfigProvider|Console|ErrorReporter|Logger|Metric|Random|References|Scheduler|Supervisor|Tracer(?!\/ParentSpan))\b/

/**
 * Replaces a context, but for what Effect 3 keeps outside it: the Clock, the loggers, the tracer and their settings.
 */
export const keepingSettings = <R>(old: Context.Context<never>, next: Context.Context<R>): Context.Context<R> =>
  Context.makeUnsafe(
    new Map([
      ...[...next.mapUnsafe].filter(([key]) => !setting.test(key)),
      ...[...old.mapUnsafe].filter(([key]) => setting.test(key))
    ])
  )

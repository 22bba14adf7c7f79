import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import { dual } from "effect/Function"
import * as Schedule4 from "effect/Schedule"

export { exponential, jittered, once, recurs, spaced } from "effect/Schedule"

export type Schedule<Out, In = unknown> = Schedule4.Schedule<Out, In>

/** The output is not Effect 3's pair, so nothing may read it. */
interface Combine {
  <In2>(that: Schedule<unknown, In2>): <In>(self: Schedule<unknown, In>) => Schedule<unknown, In & In2>
  <In, In2>(self: Schedule<unknown, In>, that: Schedule<unknown, In2>): Schedule<unknown, In & In2>
}

export const union: Combine = dual(2, (self: Schedule<unknown>, that: Schedule<unknown>) => Schedule4.min([self, that]))

export const intersect: Combine = dual(2, (self: Schedule<unknown>, that: Schedule<unknown>) =>
  Schedule4.max([self, that])
)

export const stop: Schedule<unknown> = Schedule4.recurs(0)

/** Effect 4's takes options, and would find no bound in a duration. */
export const upTo =
  (duration: Duration.Input) =>
  <Out, In>(self: Schedule<Out, In>): Schedule<Out, In> =>
    Schedule4.upTo(self, { duration })

export const whileInput = <Out, In>(self: Schedule<Out, In>, holds: (input: In) => boolean): Schedule<Out, In> =>
  Schedule4.while(self, ({ input }) => holds(input))

export const addDelay = <Out, In>(self: Schedule<Out, In>, delay: (output: Out) => Duration.Input): Schedule<Out, In> =>
  Schedule4.addDelay(self, ({ output }) => Effect.succeed(delay(output)))

export const resetAfter =
  (duration: Duration.Input) =>
  <Out, In>(self: Schedule<Out, In>): Schedule<Out, In> =>
    Schedule4.fromStep(
      Effect.map(Schedule4.toStep(self), (first) => {
        let step = first
        let start: number | undefined
        return (now: number, input: In) =>
          Effect.gen(function* () {
            if (now - (start ?? now) >= Duration.toMillis(duration)) {
              step = yield* Schedule4.toStep(self)
              start = undefined
            }
            start ??= now
            return yield* step(now, input)
          })
      })
    )

/** `next` sleeps until the next turn, or fails if there is none. */
export const driver = <Out, In>(
  self: Schedule<Out, In>
): Effect.Effect<{ readonly next: (input: In) => Effect.Effect<Out, unknown> }> =>
  Effect.map(Schedule4.toStepWithSleep(self), (next) => ({ next }))

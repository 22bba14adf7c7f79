// A generator of Effect 3's may yield an Either, which Effect 4's would not understand.
import * as Effect from "effect/Effect"
import * as Result from "effect/Result"

type Step = Effect.Effect<unknown, unknown, unknown> | Result.Result<unknown, unknown>

type ErrorOf<S> = S extends Result.Result<unknown, infer E> ? E : Effect.Error<S>

type Outcome<A, S> = Effect.Effect<A, ErrorOf<S>, Effect.Services<S>>

const run = <S extends Step, A>(start: () => Generator<S, A, never>): Outcome<A, S> =>
  Effect.gen(() => {
    const steps = start()
    const next = (value: never) => {
      const step = steps.next(value)
      return !step.done && Result.isResult(step.value) ? { value: Effect.fromResult(step.value) } : step
    }
    return { next } as Generator<Outcome<unknown, S>, A, never>
  }) as Outcome<A, S>

export const gen: {
  <S extends Step, A>(body: () => Generator<S, A, never>): Outcome<A, S>
  <Self, S extends Step, A>(self: Self, body: (this: Self) => Generator<S, A, never>): Outcome<A, S>
} = <S extends Step, A>(...args: ReadonlyArray<unknown>) =>
  run(() => (args.at(-1) as () => Generator<S, A, never>).call(args[0]))

export const fnUntraced =
  <S extends Step, A, Args extends Array<unknown>>(body: (...args: Args) => Generator<S, A, never>) =>
  (...args: Args): Outcome<A, S> =>
    run(() => body(...args))

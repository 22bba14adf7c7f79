import * as Cause from "effect/Cause"
import type * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import { dual } from "effect/Function"
import * as Option from "effect/Option"
import * as Result from "effect/Result"
import * as Stream from "effect/Stream"

export {
  buffer,
  catch as catchAll,
  changes,
  changesWith,
  concat,
  decodeText,
  empty,
  fail,
  filter,
  flatMap,
  flattenIterable as flattenIterables,
  flattenTake,
  fromEffect,
  fromEffectSchedule as repeatEffectWithSchedule,
  fromIterable,
  fromIterableEffect,
  fromQueue,
  map,
  mapEffect,
  mapError,
  prepend,
  provideService,
  range,
  repeat,
  retry,
  runCollect,
  runDrain,
  runForEach,
  runHead,
  runLast,
  type Stream,
  succeed,
  suspend,
  TypeId as StreamTypeId,
  takeUntil,
  takeWhile,
  tap,
  unwrap,
  unwrap as unwrapScoped,
  zipWithPrevious
} from "effect/Stream"

/** Effect 4's takes a Result, and would drop every Option. */
export const filterMap: {
  <A, B>(f: (a: A) => Option.Option<B>): <E, R>(self: Stream.Stream<A, E, R>) => Stream.Stream<B, E, R>
  <A, E, R, B>(self: Stream.Stream<A, E, R>, f: (a: A) => Option.Option<B>): Stream.Stream<B, E, R>
} = dual(2, <A, E, R, B>(self: Stream.Stream<A, E, R>, f: (a: A) => Option.Option<B>) =>
  Stream.filterMap(self, (a) => Result.fromOption(f(a), () => a))
)

export const mapConcat: {
  <A, B>(f: (a: A) => Iterable<B>): <E, R>(self: Stream.Stream<A, E, R>) => Stream.Stream<B, E, R>
  <A, E, R, B>(self: Stream.Stream<A, E, R>, f: (a: A) => Iterable<B>): Stream.Stream<B, E, R>
} = dual(2, <A, E, R, B>(self: Stream.Stream<A, E, R>, f: (a: A) => Iterable<B>) =>
  Stream.flattenIterable(Stream.map(self, f))
)

export { mapConcat as mapConcatChunk }

export const mapConcatEffect =
  <A, B, E2, R2>(f: (a: A) => Effect.Effect<Iterable<B>, E2, R2>) =>
  <E, R>(self: Stream.Stream<A, E, R>): Stream.Stream<B, E | E2, R | R2> =>
    Stream.flattenIterable(Stream.mapEffect(self, f))

export const mapAccum =
  <S, A, B>(initial: S, f: (state: S, a: A) => readonly [S, B]) =>
  <E, R>(self: Stream.Stream<A, E, R>): Stream.Stream<B, E, R> =>
    Stream.mapAccum(
      self,
      () => initial,
      (state, a) => one(f(state, a))
    )

export const mapAccumEffect =
  <S, A, B, E2, R2>(initial: S, f: (state: S, a: A) => Effect.Effect<readonly [S, B], E2, R2>) =>
  <E, R>(self: Stream.Stream<A, E, R>): Stream.Stream<B, E | E2, R | R2> =>
    Stream.mapAccumEffect(
      self,
      () => initial,
      (state, a) => Effect.map(f(state, a), one)
    )

const one = <S, B>([state, value]: readonly [S, B]): readonly [S, ReadonlyArray<B>] => [state, [value]]

export const repeatEffectOption = <A, E, R>(effect: Effect.Effect<A, Option.Option<E>, R>): Stream.Stream<A, E, R> =>
  Stream.fromEffectRepeat(Effect.mapError(effect, Option.getOrElse(Cause.Done))) as Stream.Stream<A, E, R>

export const unfoldEffect = <S, A, E, R>(
  initial: S,
  f: (state: S) => Effect.Effect<Option.Option<readonly [A, S]>, E, R>
): Stream.Stream<A, E, R> => Stream.unfold(initial, (state) => Effect.map(f(state), Option.getOrUndefined))

export const unfoldChunkEffect = <S, A, E, R>(
  initial: S,
  f: (state: S) => Effect.Effect<Option.Option<readonly [Iterable<A>, S]>, E, R>
): Stream.Stream<A, E, R> => Stream.flattenIterable(unfoldEffect(initial, f))

export const timeoutFail =
  <E2>(error: () => E2, duration: Duration.Input) =>
  <A, E, R>(self: Stream.Stream<A, E, R>): Stream.Stream<A, E | E2, R> =>
    Stream.timeoutOrElse(self, { duration, orElse: () => Stream.failSync(error) })

export const runFoldEffect = <A, E, R, S, E2, R2>(
  self: Stream.Stream<A, E, R>,
  initial: S,
  f: (state: S, a: A) => Effect.Effect<S, E2, R2>
): Effect.Effect<S, E | E2, R | R2> => Stream.runFoldEffect(self, () => initial, f)

export const runFoldWhile =
  <S, A>(initial: S, goesOn: (state: S) => boolean, f: (state: S, a: A) => S) =>
  <E, R>(self: Stream.Stream<A, E, R>): Effect.Effect<S, E, R> =>
    Effect.suspend(() => {
      let state = initial
      const add = (a: A): boolean => {
        state = f(state, a)
        return goesOn(state)
      }
      return Effect.map(
        Stream.runForEachWhile(self, (a) => Effect.sync(() => add(a))),
        () => state
      )
    })

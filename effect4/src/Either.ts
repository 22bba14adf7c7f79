import { dual } from "effect/Function"
import * as Result from "effect/Result"

export {
  all,
  fail as left,
  filterOrFail as filterOrLeft,
  flatMap,
  flip,
  fromNullishOr as fromNullable,
  fromOption,
  gen,
  getFailure as getLeft,
  getOrElse,
  getOrNull,
  getOrThrow,
  getOrThrowWith,
  getOrUndefined,
  getSuccess as getRight,
  isFailure as isLeft,
  isSuccess as isRight,
  liftPredicate,
  map,
  mapError as mapLeft,
  merge,
  orElse,
  type Result as Either,
  succeed as right,
  try,
  void
} from "effect/Result"

interface Cases<A, E, B, C> {
  readonly onLeft: (left: E) => B
  readonly onRight: (right: A) => C
}

export const match: {
  <A, E, B, C = B>(cases: Cases<A, E, B, C>): (self: Result.Result<A, E>) => B | C
  <A, E, B, C = B>(self: Result.Result<A, E>, cases: Cases<A, E, B, C>): B | C
} = dual(2, <A, E, B, C>(self: Result.Result<A, E>, cases: Cases<A, E, B, C>): B | C =>
  Result.isFailure(self) ? cases.onLeft(self.failure) : cases.onRight(self.success)
)

export const mapBoth = <A, E, B, C>(self: Result.Result<A, E>, cases: Cases<A, E, B, C>): Result.Result<C, B> =>
  Result.mapBoth(self, { onFailure: cases.onLeft, onSuccess: cases.onRight })

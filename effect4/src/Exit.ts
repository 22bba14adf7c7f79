import type { Cause } from "effect/Cause"
import * as Exit from "effect/Exit"
import * as Result from "effect/Result"

export {
  type Exit,
  fail,
  failCause,
  hasInterrupts as isInterrupted,
  isExit,
  isFailure,
  isSuccess,
  succeed,
  void
} from "effect/Exit"

export const fromEither = <A, E>(self: Result.Result<A, E>): Exit.Exit<A, E> =>
  Result.isSuccess(self) ? Exit.succeed(self.success) : Exit.fail(self.failure)

export const getOrElse = <A, E, B>(self: Exit.Exit<A, E>, orElse: (cause: Cause<E>) => B): A | B =>
  Exit.isSuccess(self) ? self.value : orElse(self.cause)

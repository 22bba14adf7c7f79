import { Effect, type Either } from "effect"
import * as Burrow from "./Burrow.js"

/** Runs a program against a node (default `localhost:10997`), and closes the connection. */
export const runBurrow = <A, E>(
  program: Effect.Effect<A, E, Burrow.Burrow>,
  options?: Parameters<typeof Burrow.layer>[0]
): Promise<Either.Either<A, E>> => program.pipe(Effect.provide(Burrow.layer(options)), Effect.either, Effect.runPromise)

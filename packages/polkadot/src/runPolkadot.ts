import { Effect, type Either } from "effect"
import * as Polkadot from "./Polkadot.js"

/** Runs a program against a node (default `ws://127.0.0.1:9944`), and closes the connection. */
export const runPolkadot = <A, E>(
  program: Effect.Effect<A, E, Polkadot.Polkadot>,
  options?: Parameters<typeof Polkadot.layer>[0]
): Promise<Either.Either<A, E>> => Effect.runPromise(Effect.either(Effect.provide(program, Polkadot.layer(options))))

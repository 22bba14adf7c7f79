import type { JsonRpc } from "@effect-web3/jsonrpc"
import { Effect, type Either } from "effect"
import * as Provider from "./Provider.js"

/** Runs a program on a node, `http://localhost:8545` by default, and closes the connection. */
export const runWeb3 = <A, E>(
  program: Effect.Effect<A, E, Provider.Provider>,
  node: JsonRpc.Url | Provider.Options = "http://localhost:8545"
): Promise<Either.Either<A, E>> => program.pipe(Effect.provide(Provider.layer(node)), Effect.either, Effect.runPromise)

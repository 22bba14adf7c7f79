import { Effect, type Either } from "effect"
import * as Ipfs from "./Ipfs.js"
import type { IpfsError } from "./IpfsError.js"

/** Runs a program against a node (default `http://localhost:5001`), and closes its connections. */
export const runIpfs = <A, E>(
  program: Effect.Effect<A, E, Ipfs.Ipfs>,
  options?: Parameters<typeof Ipfs.layer>[0]
): Promise<Either.Either<A, E | IpfsError>> =>
  Effect.runPromise(Effect.either(Effect.provide(program, Ipfs.layer(options))))

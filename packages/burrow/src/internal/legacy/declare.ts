import { JsonRpc } from "@effect-web3/jsonrpc"
import { Effect, Schema as S } from "effect"
import type { BurrowError } from "../../Errors.js"
import { Legacy } from "./client.js"

/** A request of the legacy API. */
export type Answer<A> = Effect.Effect<A, BurrowError, Legacy>

const remote = JsonRpc.remoteOn(Effect.map(Legacy, ({ connection }) => connection))

export const declare =
  <P, PI extends JsonRpc.Params, A, I>(name: string, params: S.Schema<P, PI>, result: S.Schema<A, I>) =>
  (given: P): Answer<A> =>
    Effect.suspend(() => (remote(`burrow.${name}`, { params, result }) as (given: P) => Answer<A>)(given))

export const nullary = <A, I>(name: string, result: S.Schema<A, I>): Answer<A> =>
  declare(name, S.Struct({}), result)({})

// `eth_call` from an effect that is running already. It is for this library's own packages.
import { Direct } from "@effect-web3/jsonrpc"
import type { Hex } from "@effect-web3/primitives"
import type { Context, Effect } from "effect"
import { call } from "./internal/call.js"
import type { Provider, Read } from "./internal/service.js"
import { Shared } from "./internal/service.js"
import type { Next } from "./internal/stateRead.js"
import type { BlockId, CallRequest } from "./Requests.js"

/** A sender, gas or value of its own would be lost in a fold. */
const isBare = (request: object): request is Read =>
  Object.entries(request).every(([name, value]) => (value !== undefined) === (name === "to" || name === "data")) &&
  "to" in request &&
  "data" in request

/** As `Eth.call`. With `isView`, which says that it changes nothing, it may be folded with others. */
export const run = <A, E, R>(
  context: Context.Context<never>,
  provider: Provider,
  request: CallRequest,
  block: BlockId | undefined,
  isView: boolean,
  next: Next<Hex, A, E, R>
): Effect.Effect<A, E, R> => {
  const args = [request, block]
  const params = call.paramsIn(context, args, call.write(args))
  if (!Array.isArray(params)) return next.onFailure(params)
  const parsing = call.parsing(next)
  const folding = isView ? provider[Shared]?.folding : undefined
  const [read, at] = params as [object, unknown]
  return folding?.isOn && isBare(read)
    ? Direct.suspend((resume) => folding.add(provider, read, at, resume), parsing)
    : call.ask(provider, params, parsing)
}

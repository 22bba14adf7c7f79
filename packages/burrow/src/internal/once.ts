import { CurrentKey } from "@effect-web3/journal"
import type { TransportError } from "@effect-web3/jsonrpc"
import { Effect } from "effect"
import { notSent } from "./text.js"

/** No Journal holds Burrow's transactions, so under `once` a repeat would pay again. */
export const refuseOnce = (method: string): Effect.Effect<void, TransportError> =>
  Effect.flatMap(CurrentKey, (once) =>
    once === undefined
      ? Effect.void
      : Effect.fail(
          notSent(
            "Unsupported",
            method,
            "once cannot guard a Burrow send. Store an envelope from Envelope.sign, and broadcast that outside it"
          )
        )
  )

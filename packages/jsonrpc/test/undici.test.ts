import { subscribe, unsubscribe } from "node:diagnostics_channel"
import { expect, it } from "@effect/vitest"
import { JsonRpc } from "@effect-web3/jsonrpc"
import { Effect } from "effect"
import { serve } from "./server.js"

// Nothing else would show that the slower `node:http` had taken its place.
it.scopedLive("undici carries HTTP where it is installed", () =>
  Effect.gen(function* () {
    let requests = 0
    const count = () => requests++
    subscribe("undici:request:create", count)
    yield* Effect.addFinalizer(() => Effect.sync(() => unsubscribe("undici:request:create", count)))
    const client = yield* JsonRpc.make((yield* serve()).http)
    expect([yield* client.request("echo", [1]), requests]).toEqual([[1], 1])
  })
)

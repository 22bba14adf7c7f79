import { Hex } from "@effect-web3/primitives"
import { Schema } from "effect"
import { type Request, remote } from "./internal/client.js"
import { at, loose } from "./internal/wire.js"

/** Has a node with manual sealing build a block. */
export const createBlock: (
  createEmpty: boolean,
  finalize: boolean,
  parentHash?: Hex
) => Request<{ readonly hash: Hex; readonly aux: Readonly<Record<string, unknown>> }> = remote("engine_createBlock", {
  params: Schema.Tuple(Schema.Boolean, Schema.Boolean, at),
  result: Schema.Struct({ hash: Hex.Schema, aux: loose })
})

/** Has a node with manual sealing finalize a block. */
export const finalizeBlock: (hash: Hex, justification?: Hex) => Request<boolean> = remote("engine_finalizeBlock", {
  params: Schema.Tuple(Hex.Schema, at),
  result: Schema.Boolean
})

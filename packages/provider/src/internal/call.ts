import type { Hex } from "@effect-web3/primitives"
import { hex } from "./codec.js"
import * as to from "./requests.js"
import { revertInResult } from "./revert.js"
import { declare, type StateRead } from "./stateRead.js"

/** `eth_call`. */
export const call: StateRead<Hex> = declare(
  "eth_call",
  {
    request: to.call,
    block: to.blockOrLatest,
    overrides: to.trailing(to.stateOverrides),
    blockOverrides: to.trailing(to.blockOverrides)
  },
  hex,
  revertInResult
)

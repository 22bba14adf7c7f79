import type { Provider } from "../service.js"
import { BlockLogReader } from "./blockLogs.js"
import { Chain } from "./chain.js"
import { GetLogs } from "./getLogs.js"
import { Horizons } from "./horizon.js"
import { RangeLogReader } from "./rangeLogs.js"

/** The ways in which streams read a Provider's node. What one stream learns of it serves them all. */
export interface Node {
  readonly chain: Chain
  readonly horizons: Horizons
  readonly getLogs: GetLogs
  readonly blocks: BlockLogReader
  readonly ranges: RangeLogReader
}

export const makeNode = (provider: Provider): Node => {
  const chain = new Chain(provider)
  const getLogs = new GetLogs(provider)
  const blocks = new BlockLogReader(chain, getLogs)
  return { chain, horizons: new Horizons(chain), getLogs, blocks, ranges: new RangeLogReader(chain, getLogs, blocks) }
}

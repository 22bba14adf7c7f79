import type { JsonRpc } from "@effect-web3/jsonrpc"
import { Either } from "effect"
import * as Filter from "../../Filter.js"

export interface Route {
  readonly path: string
  /** With one it is a POST. */
  readonly body?: unknown
}

type Named = Record<string, unknown>

const get = (path: string) => (): Route => ({ path })

const post =
  (path: string) =>
  (body: unknown): Route => ({ path, body })

const filtered =
  (path: string) =>
  ({ filters }: Named): Route | undefined => {
    const q = Either.getOrUndefined(Filter.format(filters as Filter.Filters))
    return q === undefined
      ? undefined
      : { path: q === "" ? path : `${path}?q=${encodeURIComponent(q).replaceAll("%20", "+")}` }
  }

// The node's router decodes a path before it splits it.
const segment = (path: string, text: unknown): Route | undefined =>
  /^\w[\w.@:]*$/.test(String(text)) ? { path: `${path}/${text}` } : undefined

const routes: Record<string, (params: Named) => Route | undefined> = {
  getAccounts: filtered("/accounts"),
  getAccount: ({ address }) => segment("/accounts", address),
  getStorage: ({ address }) => ({ path: `/accounts/${address}/storage` }),
  getStorageAt: ({ address, key }) => segment(`/accounts/${address}/storage`, key),
  getBlockchainInfo: get("/blockchain"),
  getChainId: get("/blockchain/chain_id"),
  getGenesisHash: get("/blockchain/genesis_hash"),
  getLatestBlockHeight: get("/blockchain/latest_block_height"),
  getLatestBlock: get("/blockchain/latest_block"),
  getBlocks: filtered("/blockchain/blocks"),
  getBlock: ({ height }) => segment("/blockchain/block", height),
  getConsensusState: get("/consensus"),
  getValidators: get("/consensus/validators"),
  eventSubscribe: post("/event_subs"),
  getNameRegEntries: filtered("/namereg"),
  getNameRegEntry: ({ name }) => segment("/namereg", name),
  getNetworkInfo: get("/network"),
  getClientVersion: get("/network/client_version"),
  getMoniker: get("/network/moniker"),
  isListening: get("/network/listening"),
  getListeners: get("/network/listeners"),
  getPeers: get("/network/peers"),
  getPeer: ({ address }) => segment("/network/peers", address),
  getUnconfirmedTxs: get("/txpool"),
  // /txpool takes a bare CallTx and nothing else: a [type, tx] pair there stops the node from making blocks.
  broadcastTx: (pair) => (pair[0] === 2 ? { path: "/txpool", body: pair[1] } : undefined),
  call: post("/calls"),
  callCode: post("/codecalls"),
  transact: post("/unsafe/txpool"),
  transactAndHold: post("/unsafe/txpool?hold=true"),
  transactNameReg: post("/unsafe/namereg/txpool"),
  signTx: post("/unsafe/tx_signer"),
  genPrivAccount: get("/unsafe/pa_generator")
}

/** Nothing, where there is no route that works or that can hold these parameters. */
export const routeOf = (method: string, params: JsonRpc.Params): Route | undefined =>
  routes[method.slice("burrow.".length)]?.(params as Named)

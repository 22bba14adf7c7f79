import type { Address, Hex } from "@effect-web3/primitives"
import { BigInt as Big, Effect, Either, Option, Schema as S } from "effect"
import * as Filter from "../../Filter.js"
import { notSent } from "../text.js"
import { type Answer, declare, nullary } from "./declare.js"
import type * as Model from "./model.js"
import * as Wire from "./schemas.js"

const { Addr, Bytes, Int, field, list } = Wire

const ByAddress = S.Struct({ address: Addr })

const Conditions = S.Struct({ filters: S.Array(S.Struct({ field: S.String, op: S.String, value: S.String })) })

const search =
  <A, I>(name: string, fields: ReadonlyArray<Filter.Filter["field"]>, result: S.Schema<A, I>) =>
  (given: Filter.Filters = []): Answer<A> => {
    const refuse = (detail: string) => notSent("InvalidRequest", `burrow.${name}`, detail)
    return Either.match(Filter.parse(given), {
      onLeft: ({ message }) => refuse(message),
      onRight: (filters) => {
        const stranger = filters.find((each) => !fields.includes(each.field))
        if (stranger) return refuse(`it filters by ${fields.join(", ")}, and not by ${stranger.field}`)
        return declare(
          name,
          Conditions,
          result
        )({ filters: filters.map((each) => ({ ...each, value: `${each.value}` })) })
      }
    })
  }

/** The accounts that match, by `balance` and `code`. */
export const getAccounts: (filters?: Filter.Filters) => Answer<ReadonlyArray<Model.Account>> = search(
  "getAccounts",
  ["balance", "code"],
  field("accounts", list(Wire.Account))
)

/** An account. */
export const getAccount = (address: Address): Answer<Model.Account> =>
  declare("getAccount", ByAddress, Wire.Account)({ address })

/** All of a contract's storage. */
export const getStorage = (
  address: Address
): Answer<{ readonly storage_root: Hex; readonly storage_items: ReadonlyArray<Model.StorageItem> }> =>
  declare(
    "getStorage",
    ByAddress,
    S.Struct({ storage_root: Bytes, storage_items: list(Wire.StorageItem) })
  )({ address })

/** One slot. An unset one has the value `0x`. */
export const getStorageAt = (address: Address, key: Hex): Answer<Model.StorageItem> =>
  declare("getStorageAt", S.Struct({ address: Addr, key: Bytes }), Wire.StorageItem)({ address, key })

/** The chain and its latest block. */
export const getBlockchainInfo: Answer<{
  readonly chain_id: string
  readonly genesis_hash: Hex
  readonly latest_block_height: bigint
  readonly latest_block: Model.BlockMeta | null
}> = nullary(
  "getBlockchainInfo",
  S.Struct({
    chain_id: S.String,
    genesis_hash: Bytes,
    latest_block_height: Int,
    latest_block: S.NullOr(Wire.BlockMeta)
  })
)

/** The id that transactions are signed for. */
export const getChainId: Answer<string> = nullary("getChainId", field("chain_id", S.String))

/** The hash of the genesis. */
export const getGenesisHash: Answer<Hex> = nullary("getGenesisHash", field("hash", Bytes))

/** The height of the chain. */
export const getLatestBlockHeight: Answer<bigint> = nullary("getLatestBlockHeight", field("height", Int))

/** The latest block. */
export const getLatestBlock: Answer<Model.Block> = nullary("getLatestBlock", Wire.Block)

const Blocks = S.Struct({ min_height: Int, max_height: Int, block_metas: list(Wire.BlockMeta) })

/** The blocks that match, by `height`, newest first. The node swaps its two bounds, and this swaps them back. */
export const getBlocks = (
  filters?: Filter.Filters
): Answer<{
  readonly min_height: bigint
  readonly max_height: bigint
  readonly block_metas: ReadonlyArray<Model.BlockMeta>
}> =>
  Effect.map(search("getBlocks", ["height"], Blocks)(filters), ({ block_metas, max_height, min_height }) => ({
    min_height: Big.min(min_height, max_height),
    max_height: Big.max(min_height, max_height),
    block_metas
  }))

/** The block at a height. */
export const getBlock = (height: bigint): Answer<Option.Option<Model.Block>> =>
  declare("getBlock", S.Struct({ height: Int }), S.OptionFromNullOr(Wire.Block))({ height })

/** Where consensus stands. */
export const getConsensusState: Answer<Model.ConsensusState> = nullary("getConsensusState", Wire.ConsensusState)

/** The validators. */
export const getValidators: Answer<ReadonlyArray<Model.Validator>> = nullary("getValidators", Wire.Validators)

/** The names that match, by `name`, `data`, `owner` and `expires`. */
export const getNameRegEntries: (
  filters?: Filter.Filters
) => Answer<{ readonly block_height: bigint; readonly names: ReadonlyArray<Model.NameEntry> }> = search(
  "getNameRegEntries",
  ["name", "data", "owner", "expires"],
  S.Struct({ block_height: Int, names: list(Wire.NameEntry) })
)

/** A name's entry. */
export const getNameRegEntry = (name: string): Answer<Option.Option<Model.NameEntry>> =>
  Effect.catchIf(
    Effect.asSome(declare("getNameRegEntry", S.Struct({ name: S.String }), Wire.NameEntry)({ name })),
    (error) => error._tag === "NodeError" && /^Entry .* not found/s.test(error.message),
    () => Effect.succeed(Option.none())
  )

/** The node and its peers. */
export const getNetworkInfo: Answer<{
  readonly client_version: string
  readonly moniker: string
  readonly listening: boolean
  readonly listeners: ReadonlyArray<string>
  readonly peers: ReadonlyArray<Model.Peer>
}> = nullary(
  "getNetworkInfo",
  S.Struct({
    client_version: S.String,
    moniker: S.String,
    listening: S.Boolean,
    listeners: list(S.String),
    peers: list(Wire.Peer)
  })
)

/** The version of the node's Tendermint. */
export const getClientVersion: Answer<string> = nullary("getClientVersion", field("client_version", S.String))

/** The node's nickname. */
export const getMoniker: Answer<string> = nullary("getMoniker", field("moniker", S.String))

/** Whether the node accepts peers. */
export const isListening: Answer<boolean> = nullary("isListening", field("listening", S.Boolean))

/** Where the node accepts peers. */
export const getListeners: Answer<ReadonlyArray<string>> = nullary("getListeners", field("listeners", list(S.String)))

/** The peers. */
export const getPeers: Answer<ReadonlyArray<Model.Peer>> = nullary("getPeers", list(Wire.Peer))

/** The peer at an IP address. */
export const getPeer = (address: string): Answer<Option.Option<Model.Peer>> =>
  declare("getPeer", S.Struct({ address: S.String }), S.OptionFromNullOr(Wire.Peer))({ address })

/** Offers a signed transaction to the mempool. It is never repeated. */
export const broadcastTx: (tx: Model.Tx) => Answer<Model.Receipt> = declare("broadcastTx", Wire.Tx, Wire.Receipt)

/** The transactions in the mempool. */
export const getUnconfirmedTxs: Answer<ReadonlyArray<Model.Tx | Model.OtherTx>> = nullary(
  "getUnconfirmedTxs",
  field("txs", list(Wire.AnyTx))
)

/** Runs a call, and keeps nothing. */
export const call: (request: {
  readonly from?: Address | undefined
  readonly address: Address
  readonly data: Hex
}) => Answer<Model.CallResult> = declare(
  "call",
  S.Struct({ from: S.optional(Addr), address: Addr, data: Bytes }),
  Wire.CallResult
)

/** Runs code that is not on the chain, and keeps nothing. */
export const callCode: (request: {
  readonly from?: Address | undefined
  readonly code: Hex
  readonly data: Hex
}) => Answer<Model.CallResult> = declare(
  "callCode",
  S.Struct({ from: S.optional(Addr), code: Bytes, data: Bytes }),
  Wire.CallResult
)

import { list, read, type Streaming, type Unary } from "./internal/grpc/methods.js"
import type * as M from "./Messages.js"

/** The chain's id and height, and the node's version. */
export const status: Unary<M.StatusParam, M.ResultStatus> = read("rpcquery.Query/Status")

/** An account. An unknown one has the zero `Address`. */
export const getAccount: Unary<M.GetAccountParam, M.Account> = read("rpcquery.Query/GetAccount")

/** What a contract's deployer stored with it, or empty text. */
export const getMetadata: Unary<M.GetMetadataParam, M.MetadataResult> = read("rpcquery.Query/GetMetadata")

/** A storage slot. An unset one is `0x`. */
export const getStorage: Unary<M.GetStorageParam, M.StorageValue> = read("rpcquery.Query/GetStorage")

/** The accounts that match. The zero address holds the global permissions. */
export const listAccounts: Streaming<M.ListAccountsParam, M.Account> = list("rpcquery.Query/ListAccounts")

/** A name's entry. An unknown name is a `NodeError` with code 5. */
export const getName: Unary<M.GetNameParam, M.Entry> = read("rpcquery.Query/GetName")

/** The names that match. */
export const listNames: Streaming<M.ListNamesParam, M.Entry> = list("rpcquery.Query/ListNames")

/** The validators' nodes that have identified themselves. */
export const getNetworkRegistry: Unary<M.GetNetworkRegistryParam, M.NetworkRegistry> = read(
  "rpcquery.Query/GetNetworkRegistry"
)

/** The validators. */
export const getValidatorSet: Unary<M.GetValidatorSetParam, M.ValidatorSet> = read("rpcquery.Query/GetValidatorSet")

/** The validators, and their earlier sets. */
export const getValidatorSetHistory: Unary<M.GetValidatorSetHistoryParam, M.ValidatorSetHistory> = read(
  "rpcquery.Query/GetValidatorSetHistory"
)

/** A proposal and its votes. */
export const getProposal: Unary<M.GetProposalParam, M.Ballot> = read("rpcquery.Query/GetProposal")

/** The proposals. */
export const listProposals: Streaming<M.ListProposalsParam, M.ProposalResult> = list("rpcquery.Query/ListProposals")

/** How many accounts there are. */
export const getStats: Unary<M.GetStatsParam, M.Stats> = read("rpcquery.Query/GetStats")

/** The header of a committed block. */
export const getBlockHeader: Unary<M.GetBlockParam, M.BlockHeader> = read("rpcquery.Query/GetBlockHeader")

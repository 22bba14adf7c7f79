export { Abi, AbiError } from "@effect-web3/abi"
export { Account, AccountError, Keystore, Signature, withAccount } from "@effect-web3/account"
export { Artifact, ArtifactError, Contract, Erc20, Erc721, Erc1155, Multicall } from "@effect-web3/contract"
export { Deploy, DeployConflict, DeployError } from "@effect-web3/deploy"
export { Ens, EnsError, InvalidName, NameNotFound, OffchainLookupError } from "@effect-web3/ens"
export { Journal, JournalError, KeyConflict, once } from "@effect-web3/journal"
export type { JsonRpcError } from "@effect-web3/jsonrpc"
export { JsonRpc } from "@effect-web3/jsonrpc"
export { Address, Hex, InvalidValue, Quantity, Units } from "@effect-web3/primitives"
export type {
  AccessList,
  AccessListResult,
  Block,
  BlockHeader,
  BlockId,
  BlockOverrides,
  BlockTag,
  CallRequest,
  Capabilities,
  FeeHistory,
  ForkConfig,
  Log,
  LogFilter,
  NodeErrorKind,
  PendingBlock,
  Proof,
  ProviderError,
  SimulatedBlock,
  Simulation,
  StateOverrides,
  SyncProgress,
  Topics,
  Transaction,
  TransportErrorReason
} from "@effect-web3/provider"
export {
  AmbientBlock,
  Blocks,
  CheckpointConflict,
  CheckpointError,
  Checkpoints,
  Eth,
  InvalidResponse,
  Logs,
  Net,
  NodeError,
  Personal,
  Provider,
  Receipt,
  ReorgTooDeep,
  RpcSchema,
  runWeb3,
  Source,
  Transfers,
  TransportError,
  Watchlist,
  Web3
} from "@effect-web3/provider"
export type { CallError, SendError, Submitted } from "@effect-web3/send"
export {
  call,
  Rejected,
  Replaced,
  Send,
  safeConfirmations,
  safeSend,
  send,
  submit,
  Unsettled
} from "@effect-web3/send"
export type { Authorization, Confirmations, Params, TxRequest } from "@effect-web3/transaction"
export { InvalidRequest, NoContract, Reverted, withParam } from "@effect-web3/transaction"
export { Permit, Siwe, SiweError, SmartAccount, sendBatch, simulate } from "@effect-web3/wallet"

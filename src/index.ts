export { Abi, AbiError } from "@effect-web3/abi"
export { Account, AccountError, Keystore, Signature, withAccount } from "@effect-web3/account"
export { Artifact, ArtifactError, Contract, Erc20, Erc721, Erc1155, Multicall } from "@effect-web3/contract"
export { JsonRpc } from "@effect-web3/jsonrpc"
export { Address, Hex, InvalidValue, Quantity, Units } from "@effect-web3/primitives"
export type {
  AccessList,
  Block,
  BlockId,
  CallRequest,
  Log,
  ProviderError,
  Receipt,
  Transaction
} from "@effect-web3/provider"
export {
  Eth,
  InvalidResponse,
  Net,
  NodeError,
  Personal,
  Provider,
  runWeb3,
  TransportError,
  Web3
} from "@effect-web3/provider"
export type { CallError, SendError, Submitted } from "@effect-web3/send"
export {
  call,
  Journal,
  JournalError,
  KeyConflict,
  once,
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

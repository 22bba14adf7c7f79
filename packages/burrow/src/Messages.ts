// Generated from proto/ by scripts/generate.mjs. Do not edit.
import type { Address, Hex } from "@effect-web3/primitives"
import type { Redacted } from "effect"
import type { Where } from "./internal/condition.js"

export type { Input } from "./internal/grpc/input.js"

/** `txs.Envelope.EncodingType` */
export type EncodingType = "JSON" | "RLP"

/** `payload.Ballot.ProposalState` */
export type ProposalState = "PROPOSED" | "EXECUTED" | "FAILED"

/** `rpcevents.Bound.BoundType` */
export type BoundType = "ABSOLUTE" | "RELATIVE" | "FIRST" | "LATEST" | "STREAM"

/** `acm.Account` */
export interface Account {
  readonly Address: Address
  readonly PublicKey?: PublicKey | undefined
  readonly Sequence: bigint
  readonly Balance: bigint
  readonly EVMCode: Hex
  readonly Permissions?: AccountPermissions | undefined
  readonly WASMCode: Hex
  readonly CodeHash: Hex
  readonly ContractMeta: ReadonlyArray<StoredContractMeta>
  readonly Forebear: Address
  readonly NativeName: string
}

/** `acm.ContractMeta` */
export interface StoredContractMeta {
  readonly CodeHash: Hex
  readonly MetadataHash: Hex
  readonly Metadata: string
}

/** `crypto.PublicKey` */
export interface PublicKey {
  readonly CurveType: number
  readonly PublicKey: Hex
}

/** `crypto.Signature` */
export interface Signature {
  readonly CurveType: number
  readonly Signature: Hex
}

/** `permission.PermArgs` */
export interface PermArgs {
  readonly Action: bigint
  readonly Target: Address
  readonly Permission: bigint
  readonly Role: string
  readonly Value: boolean
}

/** `permission.AccountPermissions` */
export interface AccountPermissions {
  readonly Base?: BasePermissions | undefined
  readonly Roles: ReadonlyArray<string>
}

/** `permission.BasePermissions` */
export interface BasePermissions {
  readonly Perms: bigint
  readonly SetBit: bigint
}

/** `balance.Balance` */
export interface Balance {
  readonly Type: number
  readonly Amount: bigint
}

/** `bcm.SyncInfo` */
export interface SyncInfo {
  readonly LatestBlockHeight: bigint
  readonly LatestBlockHash: Hex
  readonly LatestAppHash: Hex
  readonly LatestBlockTime?: Timestamp | undefined
  readonly LatestBlockSeenTime?: Timestamp | undefined
  readonly LatestBlockDuration?: Duration | undefined
}

/** `google.protobuf.Duration` */
export interface Duration {
  readonly seconds: bigint
  readonly nanos: number
}

/** `google.protobuf.Timestamp` */
export interface Timestamp {
  readonly seconds: bigint
  readonly nanos: number
}

/** `errors.Exception` */
export interface Exception {
  readonly Code: number
  readonly Exception: string
}

/** `exec.TxExecution` */
export interface TxExecution {
  readonly Header?: TxHeader | undefined
  readonly Envelope?: Envelope | undefined
  readonly Events: ReadonlyArray<Event>
  readonly Result?: Result | undefined
  readonly Receipt?: Receipt | undefined
  readonly Exception?: Exception | undefined
  readonly TxExecutions: ReadonlyArray<TxExecution>
}

/** `exec.TxHeader` */
export interface TxHeader {
  readonly TxType: number
  readonly TxHash: Hex
  readonly Height: bigint
  readonly Index: bigint
  readonly Origin?: Origin | undefined
}

/** `exec.Origin` */
export interface Origin {
  readonly ChainID: string
  readonly Height: bigint
  readonly Index: bigint
  readonly Time?: Timestamp | undefined
}

/** `exec.Event` */
export interface Event {
  readonly Header?: Header | undefined
  readonly Input?: InputEvent | undefined
  readonly Output?: OutputEvent | undefined
  readonly Call?: CallEvent | undefined
  readonly Log?: LogEvent | undefined
  readonly GovernAccount?: GovernAccountEvent | undefined
  readonly Print?: PrintEvent | undefined
}

/** `exec.Header` */
export interface Header {
  readonly TxType: number
  readonly TxHash: Hex
  readonly EventType: number
  readonly EventID: string
  readonly Height: bigint
  readonly Index: bigint
  readonly Exception?: Exception | undefined
}

/** `exec.InputEvent` */
export interface InputEvent {
  readonly Address: Address
}

/** `exec.OutputEvent` */
export interface OutputEvent {
  readonly Address: Address
}

/** `exec.CallEvent` */
export interface CallEvent {
  readonly CallData?: CallData | undefined
  readonly Origin: Address
  readonly StackDepth: bigint
  readonly Return: Hex
  readonly CallType: number
}

/** `exec.CallData` */
export interface CallData {
  readonly Caller: Address
  readonly Callee: Address
  readonly Data: Hex
  readonly Value: bigint
  readonly Gas: bigint
}

/** `exec.LogEvent` */
export interface LogEvent {
  readonly Address: Address
  readonly Data: Hex
  readonly Topics: ReadonlyArray<Hex>
}

/** `exec.GovernAccountEvent` */
export interface GovernAccountEvent {
  readonly AccountUpdate?: TemplateAccount | undefined
}

/** `exec.PrintEvent` */
export interface PrintEvent {
  readonly Address: Address
  readonly Data: Hex
}

/** `exec.Result` */
export interface Result {
  readonly Return: Hex
  readonly GasUsed: bigint
  readonly NameEntry?: Entry | undefined
  readonly PermArgs?: PermArgs | undefined
}

/** `exec.StreamEvent` */
export interface StreamEvent {
  readonly BeginBlock?: BeginBlock | undefined
  readonly BeginTx?: BeginTx | undefined
  readonly Envelope?: Envelope | undefined
  readonly Event?: Event | undefined
  readonly EndTx?: EndTx | undefined
  readonly EndBlock?: EndBlock | undefined
}

/** `exec.BeginBlock` */
export interface BeginBlock {
  readonly Height: bigint
  readonly Header?: BlockHeader | undefined
  readonly NumTxs: bigint
  readonly PredecessorHeight: bigint
}

/** `exec.BeginTx` */
export interface BeginTx {
  readonly TxHeader?: TxHeader | undefined
  readonly Result?: Result | undefined
  readonly Exception?: Exception | undefined
  readonly NumEvents: bigint
}

/** `exec.EndTx` */
export interface EndTx {
  readonly TxHash: Hex
}

/** `exec.EndBlock` */
export interface EndBlock {
  readonly Height: bigint
}

/** `names.Entry` */
export interface Entry {
  readonly Name: string
  readonly Owner: Address
  readonly Data: string
  readonly Expires: bigint
}

/** `spec.TemplateAccount` */
export interface TemplateAccount {
  readonly Name: string
  readonly Address: Address
  readonly PublicKey?: PublicKey | undefined
  readonly Amounts: ReadonlyArray<Balance>
  readonly Permissions: ReadonlyArray<string>
  readonly Roles: ReadonlyArray<string>
  readonly Code: Hex
}

/** `tendermint.types.Header` */
export interface BlockHeader {
  readonly version?: Consensus | undefined
  readonly chain_id: string
  readonly height: bigint
  readonly time?: Timestamp | undefined
  readonly last_block_id?: BlockID | undefined
  readonly last_commit_hash: Hex
  readonly data_hash: Hex
  readonly validators_hash: Hex
  readonly next_validators_hash: Hex
  readonly consensus_hash: Hex
  readonly app_hash: Hex
  readonly last_results_hash: Hex
  readonly evidence_hash: Hex
  readonly proposer_address: Address
}

/** `tendermint.types.BlockID` */
export interface BlockID {
  readonly hash: Hex
  readonly part_set_header?: PartSetHeader | undefined
}

/** `tendermint.types.PartSetHeader` */
export interface PartSetHeader {
  readonly total: number
  readonly hash: Hex
}

/** `tendermint.version.Consensus` */
export interface Consensus {
  readonly block: bigint
  readonly app: bigint
}

/** `tendermint.NodeInfo` */
export interface NodeInfo {
  readonly ID: Hex
  readonly ListenAddress: string
  readonly Network: string
  readonly Version: string
  readonly Channels: Hex
  readonly Moniker: string
  readonly RPCAddress: string
  readonly TxIndex: string
}

/** `txs.Envelope` */
export interface Envelope {
  readonly Signatories: ReadonlyArray<Signatory>
  readonly Tx: Hex
  readonly Encoding: EncodingType
}

/** `txs.Signatory` */
export interface Signatory {
  readonly Address: Address
  readonly PublicKey?: PublicKey | undefined
  readonly Signature?: Signature | undefined
}

/** `txs.Receipt` */
export interface Receipt {
  readonly TxType: number
  readonly TxHash: Hex
  readonly CreatesContract: boolean
  readonly ContractAddress: Address
}

/** `keys.GenRequest` */
export interface GenRequest {
  readonly Passphrase: Redacted.Redacted<string>
  readonly CurveType: string
  readonly KeyName: string
}

/** `keys.GenResponse` */
export interface GenResponse {
  readonly Address: Address
}

/** `keys.PubRequest` */
export interface PubRequest {
  readonly Address: Address
  readonly Name: string
}

/** `keys.PubResponse` */
export interface PubResponse {
  readonly PublicKey: Hex
  readonly CurveType: string
}

/** `keys.SignRequest` */
export interface SignRequest {
  readonly Passphrase: Redacted.Redacted<string>
  readonly Address: Address
  readonly Name: string
  readonly Message: Hex
}

/** `keys.SignResponse` */
export interface SignResponse {
  readonly Signature?: Signature | undefined
}

/** `keys.VerifyRequest` */
export interface VerifyRequest {
  readonly PublicKey: Hex
  readonly Message: Hex
  readonly Signature?: Signature | undefined
}

/** `keys.VerifyResponse` */
export type VerifyResponse = Record<string, never>

/** `keys.ImportRequest` */
export interface ImportRequest {
  readonly Passphrase: Redacted.Redacted<string>
  readonly Name: string
  readonly CurveType: string
  readonly KeyBytes: Redacted.Redacted<Hex>
}

/** `keys.ImportResponse` */
export interface ImportResponse {
  readonly Address: Address
}

/** `keys.ImportJSONRequest` */
export interface ImportJSONRequest {
  readonly Passphrase: Redacted.Redacted<string>
  readonly JSON: Redacted.Redacted<string>
}

/** `keys.ExportRequest` */
export interface ExportRequest {
  readonly Passphrase: Redacted.Redacted<string>
  readonly Name: string
  readonly Address: Address
}

/** `keys.ExportResponse` */
export interface ExportResponse {
  readonly Publickey: Hex
  readonly Privatekey: Redacted.Redacted<Hex>
  readonly Address: Address
  readonly CurveType: string
}

/** `keys.HashRequest` */
export interface HashRequest {
  readonly Hashtype: string
  readonly Message: Hex
}

/** `keys.HashResponse` */
export interface HashResponse {
  readonly Hash: Hex
}

/** `keys.RemoveNameRequest` */
export interface RemoveNameRequest {
  readonly KeyName: string
}

/** `keys.RemoveNameResponse` */
export type RemoveNameResponse = Record<string, never>

/** `keys.ListRequest` */
export interface ListRequest {
  readonly KeyName: string
}

/** `keys.ListResponse` */
export interface ListResponse {
  readonly key: ReadonlyArray<KeyID>
}

/** `keys.KeyID` */
export interface KeyID {
  readonly Address: Address
  readonly KeyName: ReadonlyArray<string>
}

/** `keys.AddNameRequest` */
export interface AddNameRequest {
  readonly Keyname: string
  readonly Address: Address
}

/** `keys.AddNameResponse` */
export type AddNameResponse = Record<string, never>

/** `payload.Any` */
export interface Any {
  readonly CallTx?: CallTx | undefined
  readonly SendTx?: SendTx | undefined
  readonly NameTx?: NameTx | undefined
  readonly PermsTx?: PermsTx | undefined
  readonly GovTx?: GovTx | undefined
  readonly BondTx?: BondTx | undefined
  readonly UnbondTx?: UnbondTx | undefined
  readonly BatchTx?: BatchTx | undefined
  readonly ProposalTx?: ProposalTx | undefined
  readonly IdentifyTx?: IdentifyTx | undefined
}

/** `payload.CallTx` */
export interface CallTx {
  readonly Input?: TxInput | undefined
  readonly Address: Address
  readonly GasLimit: bigint
  readonly Fee: bigint
  readonly Data: Hex
  readonly WASM: Hex
  readonly ContractMeta: ReadonlyArray<ContractMeta>
  readonly GasPrice: bigint
}

/** `payload.TxInput` */
export interface TxInput {
  readonly Address: Address
  readonly Amount: bigint
  readonly Sequence: bigint
}

/** `payload.ContractMeta` */
export interface ContractMeta {
  readonly CodeHash: Hex
  readonly Meta: string
}

/** `payload.SendTx` */
export interface SendTx {
  readonly Inputs: ReadonlyArray<TxInput>
  readonly Outputs: ReadonlyArray<TxOutput>
}

/** `payload.TxOutput` */
export interface TxOutput {
  readonly Address: Address
  readonly Amount: bigint
}

/** `payload.NameTx` */
export interface NameTx {
  readonly Input?: TxInput | undefined
  readonly Name: string
  readonly Data: string
  readonly Fee: bigint
}

/** `payload.PermsTx` */
export interface PermsTx {
  readonly Input?: TxInput | undefined
  readonly PermArgs?: PermArgs | undefined
}

/** `payload.GovTx` */
export interface GovTx {
  readonly Inputs: ReadonlyArray<TxInput>
  readonly AccountUpdates: ReadonlyArray<TemplateAccount>
}

/** `payload.BondTx` */
export interface BondTx {
  readonly Input?: TxInput | undefined
}

/** `payload.UnbondTx` */
export interface UnbondTx {
  readonly Input?: TxInput | undefined
  readonly Output?: TxOutput | undefined
}

/** `payload.BatchTx` */
export interface BatchTx {
  readonly Inputs: ReadonlyArray<TxInput>
  readonly Txs: ReadonlyArray<Any>
}

/** `payload.ProposalTx` */
export interface ProposalTx {
  readonly Input?: TxInput | undefined
  readonly VotingWeight: bigint
  readonly ProposalHash: Hex
  readonly Proposal?: Proposal | undefined
}

/** `payload.Proposal` */
export interface Proposal {
  readonly Name: string
  readonly Description: string
  readonly BatchTx?: BatchTx | undefined
}

/** `payload.IdentifyTx` */
export interface IdentifyTx {
  readonly Inputs: ReadonlyArray<TxInput>
  readonly Node?: NodeIdentity | undefined
}

/** `payload.Ballot` */
export interface Ballot {
  readonly Proposal?: Proposal | undefined
  readonly FinalizingTx: Hex
  readonly proposalState: ProposalState
  readonly Votes: ReadonlyArray<Vote>
}

/** `payload.Vote` */
export interface Vote {
  readonly Address: Address
  readonly VotingWeight: bigint
}

/** `registry.NodeIdentity` */
export interface NodeIdentity {
  readonly Moniker: string
  readonly NetworkAddress: string
  readonly TendermintNodeID: Hex
  readonly ValidatorPublicKey: Hex
}

/** `rpc.ResultStatus` */
export interface ResultStatus {
  readonly ChainID: string
  readonly RunID: string
  readonly BurrowVersion: string
  readonly GenesisHash: Hex
  readonly NodeInfo?: NodeInfo | undefined
  readonly SyncInfo?: SyncInfo | undefined
  readonly ValidatorInfo?: Validator | undefined
  readonly CatchingUp: boolean
}

/** `validator.Validator` */
export interface Validator {
  readonly Address: Address
  readonly PublicKey?: PublicKey | undefined
  readonly Power: bigint
}

/** `rpcevents.BlocksRequest` */
export interface BlocksRequest {
  readonly BlockRange?: BlockRange | undefined
  readonly Query: string | Where
}

/** `rpcevents.BlockRange` */
export interface BlockRange {
  readonly Start?: Bound | undefined
  readonly End?: Bound | undefined
}

/** `rpcevents.Bound` */
export interface Bound {
  readonly Type: BoundType
  readonly Index: bigint
}

/** `rpcevents.TxRequest` */
export interface TxRequest {
  readonly TxHash: Hex
  readonly Wait: boolean
}

/** `rpcevents.EventsResponse` */
export interface EventsResponse {
  readonly Height: bigint
  readonly Events: ReadonlyArray<Event>
}

/** `rpcquery.StatusParam` */
export interface StatusParam {
  readonly BlockTimeWithin: string
  readonly BlockSeenTimeWithin: string
}

/** `rpcquery.GetAccountParam` */
export interface GetAccountParam {
  readonly Address: Address
}

/** `rpcquery.GetMetadataParam` */
export interface GetMetadataParam {
  readonly Address: Address
  readonly MetadataHash: Hex
}

/** `rpcquery.MetadataResult` */
export interface MetadataResult {
  readonly Metadata: string
}

/** `rpcquery.GetStorageParam` */
export interface GetStorageParam {
  readonly Address: Address
  readonly Key: Hex
}

/** `rpcquery.StorageValue` */
export interface StorageValue {
  readonly Value: Hex
}

/** `rpcquery.ListAccountsParam` */
export interface ListAccountsParam {
  readonly Query: string | Where
}

/** `rpcquery.GetNameParam` */
export interface GetNameParam {
  readonly Name: string
}

/** `rpcquery.ListNamesParam` */
export interface ListNamesParam {
  readonly Query: string | Where
}

/** `rpcquery.GetNetworkRegistryParam` */
export type GetNetworkRegistryParam = Record<string, never>

/** `rpcquery.NetworkRegistry` */
export interface NetworkRegistry {
  readonly Set: ReadonlyArray<RegisteredValidator>
}

/** `rpcquery.RegisteredValidator` */
export interface RegisteredValidator {
  readonly Address: Address
  readonly Node?: NodeIdentity | undefined
}

/** `rpcquery.GetValidatorSetParam` */
export type GetValidatorSetParam = Record<string, never>

/** `rpcquery.ValidatorSet` */
export interface ValidatorSet {
  readonly height: bigint
  readonly Set: ReadonlyArray<Validator>
}

/** `rpcquery.GetValidatorSetHistoryParam` */
export interface GetValidatorSetHistoryParam {
  readonly IncludePrevious: bigint
}

/** `rpcquery.ValidatorSetHistory` */
export interface ValidatorSetHistory {
  readonly History: ReadonlyArray<ValidatorSet>
}

/** `rpcquery.GetProposalParam` */
export interface GetProposalParam {
  readonly Hash: Hex
}

/** `rpcquery.ListProposalsParam` */
export interface ListProposalsParam {
  readonly Proposed: boolean
}

/** `rpcquery.ProposalResult` */
export interface ProposalResult {
  readonly Hash: Hex
  readonly Ballot?: Ballot | undefined
}

/** `rpcquery.GetStatsParam` */
export type GetStatsParam = Record<string, never>

/** `rpcquery.Stats` */
export interface Stats {
  readonly AccountsWithCode: bigint
  readonly AccountsWithoutCode: bigint
}

/** `rpcquery.GetBlockParam` */
export interface GetBlockParam {
  readonly Height: bigint
}

/** `rpctransact.TxEnvelopeParam` */
export interface TxEnvelopeParam {
  readonly Envelope?: Envelope | undefined
  readonly Payload?: Any | undefined
  readonly Timeout?: Duration | undefined
}

/** `rpctransact.TxEnvelope` */
export interface TxEnvelope {
  readonly Envelope?: Envelope | undefined
}

/** `rpctransact.CallCodeParam` */
export interface CallCodeParam {
  readonly FromAddress: Address
  readonly Code: Hex
  readonly Data: Hex
}

// Generated from proto/ by scripts/generate.mjs. Do not edit.
import type { Field, Signature } from "./input.js"

export const enums: Record<string, ReadonlyArray<string>> = {
  EncodingType: ["JSON", "RLP"],
  ProposalState: ["PROPOSED", "EXECUTED", "FAILED"],
  BoundType: ["ABSOLUTE", "RELATIVE", "FIRST", "LATEST", "STREAM"]
}

export const messages: Record<string, Record<string, Field>> = {
  Account: {
    Address: { no: 1, type: "bytes", view: "address" },
    PublicKey: { no: 2, type: "PublicKey" },
    Sequence: { no: 3, type: "uint64" },
    Balance: { no: 4, type: "uint64" },
    EVMCode: { no: 5, type: "bytes" },
    Permissions: { no: 6, type: "AccountPermissions" },
    WASMCode: { no: 7, type: "bytes" },
    CodeHash: { no: 8, type: "bytes" },
    ContractMeta: { no: 9, type: "StoredContractMeta", repeated: true },
    Forebear: { no: 10, type: "bytes", view: "address" },
    NativeName: { no: 11, type: "string" }
  },
  StoredContractMeta: {
    CodeHash: { no: 1, type: "bytes" },
    MetadataHash: { no: 2, type: "bytes" },
    Metadata: { no: 3, type: "string" }
  },
  PublicKey: { CurveType: { no: 1, type: "uint32" }, PublicKey: { no: 2, type: "bytes" } },
  Signature: { CurveType: { no: 1, type: "uint32" }, Signature: { no: 2, type: "bytes" } },
  PermArgs: {
    Action: { no: 1, type: "uint64" },
    Target: { no: 2, type: "bytes", view: "address" },
    Permission: { no: 3, type: "uint64" },
    Role: { no: 4, type: "string" },
    Value: { no: 5, type: "bool" }
  },
  AccountPermissions: { Base: { no: 1, type: "BasePermissions" }, Roles: { no: 2, type: "string", repeated: true } },
  BasePermissions: { Perms: { no: 1, type: "uint64" }, SetBit: { no: 2, type: "uint64" } },
  Balance: { Type: { no: 1, type: "uint32" }, Amount: { no: 2, type: "uint64" } },
  SyncInfo: {
    LatestBlockHeight: { no: 1, type: "uint64" },
    LatestBlockHash: { no: 2, type: "bytes" },
    LatestAppHash: { no: 3, type: "bytes" },
    LatestBlockTime: { no: 4, type: "Timestamp" },
    LatestBlockSeenTime: { no: 5, type: "Timestamp" },
    LatestBlockDuration: { no: 6, type: "Duration" }
  },
  Duration: { seconds: { no: 1, type: "int64" }, nanos: { no: 2, type: "int32" } },
  Timestamp: { seconds: { no: 1, type: "int64" }, nanos: { no: 2, type: "int32" } },
  Exception: { Code: { no: 1, type: "uint32" }, Exception: { no: 2, type: "string" } },
  TxExecution: {
    Header: { no: 1, type: "TxHeader" },
    Envelope: { no: 6, type: "Envelope" },
    Events: { no: 7, type: "Event", repeated: true },
    Result: { no: 8, type: "Result" },
    Receipt: { no: 9, type: "Receipt" },
    Exception: { no: 10, type: "Exception" },
    TxExecutions: { no: 11, type: "TxExecution", repeated: true }
  },
  TxHeader: {
    TxType: { no: 1, type: "uint32" },
    TxHash: { no: 2, type: "bytes" },
    Height: { no: 3, type: "uint64" },
    Index: { no: 4, type: "uint64" },
    Origin: { no: 5, type: "Origin" }
  },
  Origin: {
    ChainID: { no: 1, type: "string" },
    Height: { no: 2, type: "uint64" },
    Index: { no: 3, type: "uint64" },
    Time: { no: 4, type: "Timestamp" }
  },
  Event: {
    Header: { no: 1, type: "Header" },
    Input: { no: 2, type: "InputEvent" },
    Output: { no: 3, type: "OutputEvent" },
    Call: { no: 4, type: "CallEvent" },
    Log: { no: 5, type: "LogEvent" },
    GovernAccount: { no: 6, type: "GovernAccountEvent" },
    Print: { no: 7, type: "PrintEvent" }
  },
  Header: {
    TxType: { no: 1, type: "uint32" },
    TxHash: { no: 2, type: "bytes" },
    EventType: { no: 3, type: "uint32" },
    EventID: { no: 4, type: "string" },
    Height: { no: 5, type: "uint64" },
    Index: { no: 6, type: "uint64" },
    Exception: { no: 7, type: "Exception" }
  },
  InputEvent: { Address: { no: 1, type: "bytes", view: "address" } },
  OutputEvent: { Address: { no: 1, type: "bytes", view: "address" } },
  CallEvent: {
    CallData: { no: 1, type: "CallData" },
    Origin: { no: 2, type: "bytes", view: "address" },
    StackDepth: { no: 3, type: "uint64" },
    Return: { no: 4, type: "bytes" },
    CallType: { no: 5, type: "uint32" }
  },
  CallData: {
    Caller: { no: 1, type: "bytes", view: "address" },
    Callee: { no: 2, type: "bytes", view: "address" },
    Data: { no: 3, type: "bytes" },
    Value: { no: 4, type: "bytes", view: "big-endian" },
    Gas: { no: 5, type: "bytes", view: "big-endian" }
  },
  LogEvent: {
    Address: { no: 1, type: "bytes", view: "address" },
    Data: { no: 2, type: "bytes" },
    Topics: { no: 3, type: "bytes", repeated: true }
  },
  GovernAccountEvent: { AccountUpdate: { no: 1, type: "TemplateAccount" } },
  PrintEvent: { Address: { no: 1, type: "bytes", view: "address" }, Data: { no: 2, type: "bytes" } },
  Result: {
    Return: { no: 1, type: "bytes" },
    GasUsed: { no: 2, type: "uint64" },
    NameEntry: { no: 3, type: "Entry" },
    PermArgs: { no: 4, type: "PermArgs" }
  },
  StreamEvent: {
    BeginBlock: { no: 1, type: "BeginBlock" },
    BeginTx: { no: 2, type: "BeginTx" },
    Envelope: { no: 3, type: "Envelope" },
    Event: { no: 4, type: "Event" },
    EndTx: { no: 5, type: "EndTx" },
    EndBlock: { no: 6, type: "EndBlock" }
  },
  BeginBlock: {
    Height: { no: 1, type: "uint64" },
    Header: { no: 2, type: "BlockHeader" },
    NumTxs: { no: 3, type: "uint64" },
    PredecessorHeight: { no: 4, type: "uint64" }
  },
  BeginTx: {
    TxHeader: { no: 1, type: "TxHeader" },
    Result: { no: 2, type: "Result" },
    Exception: { no: 4, type: "Exception" },
    NumEvents: { no: 5, type: "uint64" }
  },
  EndTx: { TxHash: { no: 3, type: "bytes" } },
  EndBlock: { Height: { no: 1, type: "uint64" } },
  Entry: {
    Name: { no: 1, type: "string" },
    Owner: { no: 2, type: "bytes", view: "address" },
    Data: { no: 3, type: "string" },
    Expires: { no: 4, type: "uint64" }
  },
  TemplateAccount: {
    Name: { no: 1, type: "string" },
    Address: { no: 2, type: "bytes", view: "address" },
    PublicKey: { no: 3, type: "PublicKey" },
    Amounts: { no: 4, type: "Balance", repeated: true },
    Permissions: { no: 5, type: "string", repeated: true },
    Roles: { no: 6, type: "string", repeated: true },
    Code: { no: 7, type: "bytes" }
  },
  BlockHeader: {
    version: { no: 1, type: "Consensus" },
    chain_id: { no: 2, type: "string" },
    height: { no: 3, type: "int64" },
    time: { no: 4, type: "Timestamp" },
    last_block_id: { no: 5, type: "BlockID" },
    last_commit_hash: { no: 6, type: "bytes" },
    data_hash: { no: 7, type: "bytes" },
    validators_hash: { no: 8, type: "bytes" },
    next_validators_hash: { no: 9, type: "bytes" },
    consensus_hash: { no: 10, type: "bytes" },
    app_hash: { no: 11, type: "bytes" },
    last_results_hash: { no: 12, type: "bytes" },
    evidence_hash: { no: 13, type: "bytes" },
    proposer_address: { no: 14, type: "bytes", view: "address" }
  },
  BlockID: { hash: { no: 1, type: "bytes" }, part_set_header: { no: 2, type: "PartSetHeader" } },
  PartSetHeader: { total: { no: 1, type: "uint32" }, hash: { no: 2, type: "bytes" } },
  Consensus: { block: { no: 1, type: "uint64" }, app: { no: 2, type: "uint64" } },
  NodeInfo: {
    ID: { no: 1, type: "bytes" },
    ListenAddress: { no: 2, type: "string" },
    Network: { no: 3, type: "string" },
    Version: { no: 4, type: "string" },
    Channels: { no: 5, type: "bytes" },
    Moniker: { no: 6, type: "string" },
    RPCAddress: { no: 7, type: "string" },
    TxIndex: { no: 8, type: "string" }
  },
  Envelope: {
    Signatories: { no: 1, type: "Signatory", repeated: true },
    Tx: { no: 2, type: "bytes" },
    Encoding: { no: 3, type: "EncodingType" }
  },
  Signatory: {
    Address: { no: 1, type: "bytes", view: "address" },
    PublicKey: { no: 2, type: "PublicKey" },
    Signature: { no: 4, type: "Signature" }
  },
  Receipt: {
    TxType: { no: 1, type: "uint32" },
    TxHash: { no: 2, type: "bytes" },
    CreatesContract: { no: 3, type: "bool" },
    ContractAddress: { no: 4, type: "bytes", view: "address" }
  },
  GenRequest: {
    Passphrase: { no: 1, type: "string", view: "secret" },
    CurveType: { no: 2, type: "string" },
    KeyName: { no: 3, type: "string" }
  },
  GenResponse: { Address: { no: 1, type: "string", view: "address" } },
  PubRequest: { Address: { no: 1, type: "string", view: "address" }, Name: { no: 2, type: "string" } },
  PubResponse: { PublicKey: { no: 1, type: "bytes" }, CurveType: { no: 2, type: "string" } },
  SignRequest: {
    Passphrase: { no: 1, type: "string", view: "secret" },
    Address: { no: 2, type: "string", view: "address" },
    Name: { no: 3, type: "string" },
    Message: { no: 4, type: "bytes" }
  },
  SignResponse: { Signature: { no: 3, type: "Signature" } },
  VerifyRequest: {
    PublicKey: { no: 2, type: "bytes" },
    Message: { no: 3, type: "bytes" },
    Signature: { no: 5, type: "Signature" }
  },
  VerifyResponse: {},
  ImportRequest: {
    Passphrase: { no: 1, type: "string", view: "secret" },
    Name: { no: 2, type: "string" },
    CurveType: { no: 3, type: "string" },
    KeyBytes: { no: 4, type: "bytes", view: "secret" }
  },
  ImportResponse: { Address: { no: 1, type: "string", view: "address" } },
  ImportJSONRequest: {
    Passphrase: { no: 1, type: "string", view: "secret" },
    JSON: { no: 2, type: "string", view: "secret" }
  },
  ExportRequest: {
    Passphrase: { no: 1, type: "string", view: "secret" },
    Name: { no: 2, type: "string" },
    Address: { no: 3, type: "string", view: "address" }
  },
  ExportResponse: {
    Publickey: { no: 1, type: "bytes" },
    Privatekey: { no: 2, type: "bytes", view: "secret" },
    Address: { no: 3, type: "bytes", view: "address" },
    CurveType: { no: 4, type: "string" }
  },
  HashRequest: { Hashtype: { no: 1, type: "string" }, Message: { no: 2, type: "bytes" } },
  HashResponse: { Hash: { no: 1, type: "string", view: "hex" } },
  RemoveNameRequest: { KeyName: { no: 1, type: "string" } },
  RemoveNameResponse: {},
  ListRequest: { KeyName: { no: 1, type: "string" } },
  ListResponse: { key: { no: 1, type: "KeyID", repeated: true } },
  KeyID: { Address: { no: 1, type: "string", view: "address" }, KeyName: { no: 2, type: "string", repeated: true } },
  AddNameRequest: { Keyname: { no: 1, type: "string" }, Address: { no: 2, type: "string", view: "address" } },
  AddNameResponse: {},
  Any: {
    CallTx: { no: 1, type: "CallTx" },
    SendTx: { no: 2, type: "SendTx" },
    NameTx: { no: 3, type: "NameTx" },
    PermsTx: { no: 4, type: "PermsTx" },
    GovTx: { no: 5, type: "GovTx" },
    BondTx: { no: 6, type: "BondTx" },
    UnbondTx: { no: 7, type: "UnbondTx" },
    BatchTx: { no: 8, type: "BatchTx" },
    ProposalTx: { no: 9, type: "ProposalTx" },
    IdentifyTx: { no: 10, type: "IdentifyTx" }
  },
  CallTx: {
    Input: { no: 1, type: "TxInput" },
    Address: { no: 2, type: "bytes", view: "address" },
    GasLimit: { no: 3, type: "uint64" },
    Fee: { no: 4, type: "uint64" },
    Data: { no: 5, type: "bytes" },
    WASM: { no: 6, type: "bytes" },
    ContractMeta: { no: 7, type: "ContractMeta", repeated: true },
    GasPrice: { no: 8, type: "uint64" }
  },
  TxInput: {
    Address: { no: 1, type: "bytes", view: "address" },
    Amount: { no: 2, type: "uint64" },
    Sequence: { no: 3, type: "uint64" }
  },
  ContractMeta: { CodeHash: { no: 1, type: "bytes" }, Meta: { no: 2, type: "string" } },
  SendTx: { Inputs: { no: 1, type: "TxInput", repeated: true }, Outputs: { no: 2, type: "TxOutput", repeated: true } },
  TxOutput: { Address: { no: 1, type: "bytes", view: "address" }, Amount: { no: 2, type: "uint64" } },
  NameTx: {
    Input: { no: 1, type: "TxInput" },
    Name: { no: 2, type: "string" },
    Data: { no: 3, type: "string" },
    Fee: { no: 4, type: "uint64" }
  },
  PermsTx: { Input: { no: 1, type: "TxInput" }, PermArgs: { no: 2, type: "PermArgs" } },
  GovTx: {
    Inputs: { no: 1, type: "TxInput", repeated: true },
    AccountUpdates: { no: 2, type: "TemplateAccount", repeated: true }
  },
  BondTx: { Input: { no: 1, type: "TxInput" } },
  UnbondTx: { Input: { no: 1, type: "TxInput" }, Output: { no: 2, type: "TxOutput" } },
  BatchTx: { Inputs: { no: 1, type: "TxInput", repeated: true }, Txs: { no: 2, type: "Any", repeated: true } },
  ProposalTx: {
    Input: { no: 1, type: "TxInput" },
    VotingWeight: { no: 2, type: "int64" },
    ProposalHash: { no: 3, type: "bytes" },
    Proposal: { no: 4, type: "Proposal" }
  },
  Proposal: {
    Name: { no: 1, type: "string" },
    Description: { no: 2, type: "string" },
    BatchTx: { no: 3, type: "BatchTx" }
  },
  IdentifyTx: { Inputs: { no: 1, type: "TxInput", repeated: true }, Node: { no: 2, type: "NodeIdentity" } },
  Ballot: {
    Proposal: { no: 1, type: "Proposal" },
    FinalizingTx: { no: 2, type: "bytes" },
    proposalState: { no: 4, type: "ProposalState" },
    Votes: { no: 5, type: "Vote", repeated: true }
  },
  Vote: { Address: { no: 1, type: "bytes", view: "address" }, VotingWeight: { no: 2, type: "int64" } },
  NodeIdentity: {
    Moniker: { no: 1, type: "string" },
    NetworkAddress: { no: 2, type: "string" },
    TendermintNodeID: { no: 3, type: "bytes" },
    ValidatorPublicKey: { no: 4, type: "bytes" }
  },
  ResultStatus: {
    ChainID: { no: 1, type: "string" },
    RunID: { no: 2, type: "string" },
    BurrowVersion: { no: 3, type: "string" },
    GenesisHash: { no: 4, type: "bytes" },
    NodeInfo: { no: 5, type: "NodeInfo" },
    SyncInfo: { no: 6, type: "SyncInfo" },
    ValidatorInfo: { no: 7, type: "Validator" },
    CatchingUp: { no: 8, type: "bool" }
  },
  Validator: {
    Address: { no: 1, type: "bytes", view: "address" },
    PublicKey: { no: 2, type: "PublicKey" },
    Power: { no: 3, type: "uint64" }
  },
  BlocksRequest: { BlockRange: { no: 1, type: "BlockRange" }, Query: { no: 2, type: "string", view: "query" } },
  BlockRange: { Start: { no: 1, type: "Bound" }, End: { no: 2, type: "Bound" } },
  Bound: { Type: { no: 1, type: "BoundType" }, Index: { no: 2, type: "uint64" } },
  TxRequest: { TxHash: { no: 1, type: "bytes" }, Wait: { no: 2, type: "bool" } },
  EventsResponse: { Height: { no: 1, type: "uint64" }, Events: { no: 2, type: "Event", repeated: true } },
  StatusParam: { BlockTimeWithin: { no: 1, type: "string" }, BlockSeenTimeWithin: { no: 2, type: "string" } },
  GetAccountParam: { Address: { no: 1, type: "bytes", view: "address" } },
  GetMetadataParam: { Address: { no: 1, type: "bytes", view: "address" }, MetadataHash: { no: 2, type: "bytes" } },
  MetadataResult: { Metadata: { no: 1, type: "string" } },
  GetStorageParam: { Address: { no: 1, type: "bytes", view: "address" }, Key: { no: 2, type: "bytes" } },
  StorageValue: { Value: { no: 1, type: "bytes" } },
  ListAccountsParam: { Query: { no: 1, type: "string", view: "query" } },
  GetNameParam: { Name: { no: 1, type: "string" } },
  ListNamesParam: { Query: { no: 1, type: "string", view: "query" } },
  GetNetworkRegistryParam: {},
  NetworkRegistry: { Set: { no: 1, type: "RegisteredValidator", repeated: true } },
  RegisteredValidator: { Address: { no: 1, type: "bytes", view: "address" }, Node: { no: 2, type: "NodeIdentity" } },
  GetValidatorSetParam: {},
  ValidatorSet: { height: { no: 1, type: "uint64" }, Set: { no: 2, type: "Validator", repeated: true } },
  GetValidatorSetHistoryParam: { IncludePrevious: { no: 1, type: "int64" } },
  ValidatorSetHistory: { History: { no: 1, type: "ValidatorSet", repeated: true } },
  GetProposalParam: { Hash: { no: 1, type: "bytes" } },
  ListProposalsParam: { Proposed: { no: 1, type: "bool" } },
  ProposalResult: { Hash: { no: 1, type: "bytes" }, Ballot: { no: 2, type: "Ballot" } },
  GetStatsParam: {},
  Stats: { AccountsWithCode: { no: 1, type: "uint64" }, AccountsWithoutCode: { no: 2, type: "uint64" } },
  GetBlockParam: { Height: { no: 1, type: "uint64" } },
  TxEnvelopeParam: {
    Envelope: { no: 1, type: "Envelope" },
    Payload: { no: 2, type: "Any" },
    Timeout: { no: 3, type: "Duration" }
  },
  TxEnvelope: { Envelope: { no: 1, type: "Envelope" } },
  CallCodeParam: {
    FromAddress: { no: 1, type: "bytes", view: "address" },
    Code: { no: 2, type: "bytes" },
    Data: { no: 3, type: "bytes" }
  }
}

export const services: Record<string, Record<string, Signature>> = {
  "keys.Keys": {
    GenerateKey: { request: "GenRequest", response: "GenResponse" },
    PublicKey: { request: "PubRequest", response: "PubResponse" },
    Sign: { request: "SignRequest", response: "SignResponse" },
    Verify: { request: "VerifyRequest", response: "VerifyResponse" },
    Import: { request: "ImportRequest", response: "ImportResponse" },
    ImportJSON: { request: "ImportJSONRequest", response: "ImportResponse" },
    Export: { request: "ExportRequest", response: "ExportResponse" },
    Hash: { request: "HashRequest", response: "HashResponse" },
    RemoveName: { request: "RemoveNameRequest", response: "RemoveNameResponse" },
    List: { request: "ListRequest", response: "ListResponse" },
    AddName: { request: "AddNameRequest", response: "AddNameResponse" }
  },
  "rpcevents.ExecutionEvents": {
    Stream: { request: "BlocksRequest", response: "StreamEvent", stream: true },
    Tx: { request: "TxRequest", response: "TxExecution" },
    Events: { request: "BlocksRequest", response: "EventsResponse", stream: true }
  },
  "rpcquery.Query": {
    Status: { request: "StatusParam", response: "ResultStatus" },
    GetAccount: { request: "GetAccountParam", response: "Account" },
    GetMetadata: { request: "GetMetadataParam", response: "MetadataResult" },
    GetStorage: { request: "GetStorageParam", response: "StorageValue" },
    ListAccounts: { request: "ListAccountsParam", response: "Account", stream: true },
    GetName: { request: "GetNameParam", response: "Entry" },
    ListNames: { request: "ListNamesParam", response: "Entry", stream: true },
    GetNetworkRegistry: { request: "GetNetworkRegistryParam", response: "NetworkRegistry" },
    GetValidatorSet: { request: "GetValidatorSetParam", response: "ValidatorSet" },
    GetValidatorSetHistory: { request: "GetValidatorSetHistoryParam", response: "ValidatorSetHistory" },
    GetProposal: { request: "GetProposalParam", response: "Ballot" },
    ListProposals: { request: "ListProposalsParam", response: "ProposalResult", stream: true },
    GetStats: { request: "GetStatsParam", response: "Stats" },
    GetBlockHeader: { request: "GetBlockParam", response: "BlockHeader" }
  },
  "rpctransact.Transact": {
    BroadcastTxSync: { request: "TxEnvelopeParam", response: "TxExecution" },
    BroadcastTxAsync: { request: "TxEnvelopeParam", response: "Receipt" },
    SignTx: { request: "TxEnvelopeParam", response: "TxEnvelope" },
    FormulateTx: { request: "Any", response: "TxEnvelope" },
    CallTxSync: { request: "CallTx", response: "TxExecution" },
    CallTxAsync: { request: "CallTx", response: "Receipt" },
    CallTxSim: { request: "CallTx", response: "TxExecution" },
    CallCodeSim: { request: "CallCodeParam", response: "TxExecution" },
    SendTxSync: { request: "SendTx", response: "TxExecution" },
    SendTxAsync: { request: "SendTx", response: "Receipt" },
    NameTxSync: { request: "NameTx", response: "TxExecution" },
    NameTxAsync: { request: "NameTx", response: "Receipt" }
  }
}

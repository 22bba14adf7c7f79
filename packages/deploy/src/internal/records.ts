// What a run records under a name.
import type { Address, Hex } from "@effect-web3/primitives"
import type { Receipt } from "@effect-web3/provider"
import type { Authorization } from "@effect-web3/transaction"

/** The mined transaction of a record. */
export interface RecordedTransaction {
  readonly hash: Hex
  readonly from: Address
  readonly blockNumber: bigint
  readonly blockHash: Hex
  readonly gasUsed: bigint
}

export const transactionOf = (receipt: Receipt, from: Address): RecordedTransaction => ({
  hash: receipt.transactionHash,
  from,
  blockNumber: receipt.blockNumber,
  blockHash: receipt.blockHash,
  gasUsed: receipt.gasUsed
})

/** Which of OpenZeppelin's proxies. */
export type ProxyKind = "uups" | "transparent"

/** What `Deploy.contract`, `proxy` or `existing` did, or what `import` found. */
export interface ContractRecord {
  readonly kind: "contract"
  readonly address: Address
  /** The constructor's arguments as JSON, with each bigint as decimal text. */
  readonly arguments: ReadonlyArray<unknown>
  /** Of the creation code, with its libraries linked. With an `origin`, of as much code as was known. */
  readonly bytecodeHash: Hex
  /** Of the creation code and its arguments, without the compiler's metadata. */
  readonly logicHash?: Hex | undefined
  /** The `logicHash` of a changed artifact, for which `keep` has accepted this contract. */
  readonly keptHash?: Hex | undefined
  /** Set when no script of this library created it. */
  readonly origin?: "existing" | "imported" | undefined
  /** `next` is the implementation of an upgrade that is under way. */
  readonly proxy?:
    | { readonly kind: ProxyKind; readonly implementation: Address; readonly next?: Address | undefined }
    | undefined
  /** The name of the proxy that it was made for. */
  readonly implementationOf?: string | undefined
  /** An implementation's storage layout, as @openzeppelin/upgrades-core gives it. */
  readonly layout?: object | undefined
  readonly libraries?: Readonly<Record<string, Address>> | undefined
  readonly salt?: Hex | undefined
  readonly value?: bigint | undefined
  /** Absent when the contract was there already. */
  readonly transaction?: RecordedTransaction | undefined
}

/** What `Deploy.step` did. */
export interface StepRecord {
  readonly kind: "step"
  readonly to: Address | null
  readonly data: Hex
  readonly value?: bigint | undefined
  readonly authorizationList?: ReadonlyArray<Authorization> | undefined
  /** The Safe that made it, the nonce of that execution, and its place among the execution's calls. */
  readonly safe?: { readonly address: Address; readonly nonce: number; readonly index: number } | undefined
  readonly transaction: RecordedTransaction
}

/** A step that a Safe has been asked to make. */
export interface Proposal {
  readonly safe: Address
  readonly to: Address
  readonly data: Hex
  readonly value?: bigint | undefined
  /** The Safe's next nonce in this block, which was before the proposal. */
  readonly nonce: number
  readonly blockNumber: bigint
}

type Content = Pick<StepRecord, "to" | "data" | "value" | "authorizationList">

const comparable = ({ authorizationList = [], data, to, value = 0n }: Content): Record<string, unknown> => ({
  to,
  value,
  data,
  authorizationList: authorizationList
    .map(({ address, chainId, nonce, r }) => [address, chainId, nonce, BigInt(r)])
    .join()
})

/** The fields in which two sends differ. */
export const differences = (first: Content, second: Content): ReadonlyArray<string> => {
  const [a, b] = [comparable(first), comparable(second)]
  return Object.keys(a).filter((field) => a[field] !== b[field])
}

export type AnyRecord = ContractRecord | StepRecord

export type Records = ReadonlyMap<string, AnyRecord>

/** What a chain's file holds. */
export interface Contents {
  readonly records: Records
  readonly proposals: ReadonlyMap<string, Proposal>
}

/** Names are keys in a JSON file and lines on a terminal. */
export const isName = (name: unknown): name is string =>
  typeof name === "string" && /^[^\p{C}]{1,200}$/u.test(name) && name !== "__proto__"

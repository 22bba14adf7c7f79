/** An input, an output or a tuple's member, as in a JSON ABI. */
export interface Parameter {
  readonly type: string
  readonly name?: string | undefined
  readonly components?: ReadonlyArray<Parameter> | undefined
  readonly indexed?: boolean | undefined
  readonly internalType?: string | undefined
}

/** What a function may do to the chain. */
export type StateMutability = "pure" | "view" | "nonpayable" | "payable"

/** A function of a JSON ABI. Compilers before 2017 wrote `constant` and `payable` for `stateMutability`. */
export interface FunctionItem {
  readonly type: "function"
  readonly name: string
  readonly inputs: ReadonlyArray<Parameter>
  readonly outputs: ReadonlyArray<Parameter>
  readonly stateMutability?: StateMutability | undefined
  readonly constant?: boolean | undefined
  readonly payable?: boolean | undefined
  /** A library's selectors have the names of structs in place of their members. solc's ABI does not say which it is. */
  readonly library?: boolean | undefined
}

/** An event of a JSON ABI. */
export interface EventItem {
  readonly type: "event"
  readonly name: string
  readonly inputs: ReadonlyArray<Parameter>
  readonly anonymous?: boolean | undefined
}

/** A custom error of a JSON ABI. */
export interface ErrorItem {
  readonly type: "error"
  readonly name: string
  readonly inputs: ReadonlyArray<Parameter>
}

/** The constructor of a JSON ABI. */
export interface ConstructorItem {
  readonly type: "constructor"
  readonly inputs: ReadonlyArray<Parameter>
  readonly stateMutability?: StateMutability | undefined
}

/** The `fallback` or `receive` function of a JSON ABI. */
export interface FallbackItem {
  readonly type: "fallback" | "receive"
  readonly stateMutability?: StateMutability | undefined
}

/** One entry of a JSON ABI. */
export type Item = FunctionItem | EventItem | ErrorItem | ConstructorItem | FallbackItem

/** An ABI as JSON entries or as human-readable signatures. Declare it `as const`, so that its types are known. */
export type Abi = ReadonlyArray<Item | string>

/** Types as JSON parameters or as text, such as `"uint256"` or `"(address to, uint256 amount)[] payments"`. */
export type Types = ReadonlyArray<Parameter | string>

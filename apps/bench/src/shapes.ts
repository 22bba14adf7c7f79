// Calls and events as contracts in wide use have them, so that no row can be won by one shape of ABI.
import type { Hex } from "effect-web3"
import * as viem from "viem"
import { address, amount, bytes, times } from "./inputs.js"

/** An item of an ABI, and a maker of new values for its parameters. */
export interface Shape<Item> {
  readonly item: Item
  readonly values: () => ReadonlyArray<unknown>
}

export type CallShape = Shape<viem.AbiFunction>
export type EventShape = Shape<viem.AbiEvent>

const shape = <Item>(signature: string, values: Shape<Item>["values"]): Shape<Item> => ({
  item: viem.parseAbiItem(signature) as Item,
  values
})

const unsigned = (size: number): bigint => BigInt(bytes(size))
const signed = (size: number): bigint => BigInt.asIntN(size * 8, unsigned(size))
const tick = (): number => Number(signed(2))

export const calls: ReadonlyArray<CallShape> = [
  shape("function transfer(address to, uint256 value)", () => [address(), amount()]),
  shape("function safeTransferFrom(address from, address to, uint256 id, bytes data)", () => [
    address(),
    address(),
    unsigned(2),
    bytes(4)
  ]),
  shape(
    "function permit(address owner, address spender, uint256 value, uint256 deadline, uint8 v, bytes32 r, bytes32 s)",
    () => [address(), address(), amount(), unsigned(4), 27, bytes(32), bytes(32)]
  ),
  shape("function swapExactETHForTokens(uint256 least, address[] path, address to, uint256 deadline)", () => [
    amount(),
    times(3, address),
    address(),
    unsigned(4)
  ])
]

const callData = (index: number): Hex => bytes([36, 4, 68, 36, 132][index % 5]!)
const returnData = (index: number): Hex => bytes([32, 32, 96, 0, 224][index % 5]!)

export const multicalls: ReadonlyArray<CallShape> = [
  shape("function aggregate3((address target, bool allowFailure, bytes callData)[] calls)", () => [
    times(100, (index) => ({ target: address(), allowFailure: true, callData: callData(index) }))
  ]),
  shape("function aggregate3Value((address target, bool allowFailure, uint256 value, bytes callData)[] calls)", () => [
    times(100, (index) => ({ target: address(), allowFailure: false, value: amount(), callData: callData(index) }))
  ]),
  shape("function tryAggregate(bool requireSuccess, (address target, bytes callData)[] calls)", () => [
    false,
    times(100, (index) => ({ target: address(), callData: callData(index) }))
  ])
]

/** The values are those of the outputs. */
export const multicallResults: ReadonlyArray<CallShape> = [
  shape("function aggregate3() returns ((bool success, bytes returnData)[] results)", () => [
    times(100, (index) => ({ success: index % 5 !== 3, returnData: returnData(index) }))
  ]),
  shape("function aggregate() returns (uint256 blockNumber, bytes[] returnData)", () => [
    unsigned(3),
    times(100, returnData)
  ])
]

/** Of ERC-20, ERC-721 and ERC-1155. */
export const transfers: ReadonlyArray<EventShape> = [
  shape("event Transfer(address indexed from, address indexed to, uint256 value)", () => [
    address(),
    address(),
    amount()
  ]),
  shape("event Transfer(address indexed from, address indexed to, uint256 indexed id)", () => [
    address(),
    address(),
    unsigned(2)
  ]),
  shape(
    "event TransferSingle(address indexed operator, address indexed from, address indexed to, uint256 id, uint256 value)",
    () => [address(), address(), address(), unsigned(32), unsigned(1)]
  )
]

/** Uniswap's swap, ENS's registration, and an order as Seaport reports it. */
export const otherEvents: ReadonlyArray<EventShape> = [
  shape(
    "event Swap(address indexed sender, address indexed recipient, int256 amount0, int256 amount1, uint160 sqrtPriceX96, uint128 liquidity, int24 tick)",
    () => [address(), address(), signed(10), signed(6), unsigned(13), unsigned(9), tick()]
  ),
  shape(
    "event NameRegistered(string name, bytes32 indexed label, address indexed owner, uint256 cost, uint64 expires)",
    () => [`name-${bytes(4)}`, bytes(32), address(), unsigned(7), unsigned(4)]
  ),
  shape(
    "event OrderFulfilled(bytes32 hash, address indexed offerer, (uint8 kind, address token, uint256 id, uint256 amount)[] offer)",
    () => [bytes(32), address(), times(2, (kind) => ({ kind, token: address(), id: unsigned(2), amount: amount() }))]
  )
]

// The ether that a block's transactions moved, from either form of its trace. Pure.
import type { Hex } from "@effect-web3/primitives"
import { anything, array, type Codec, count, mismatch, nullable, optional, orElse, struct, text } from "../codec.js"
import { address, hash, quantity } from "../spellings.js"
import type { BlockRef } from "../stream/header.js"
import type { Payment } from "./content.js"

interface Call {
  readonly kind: string
  readonly from: unknown
  readonly to: unknown
  readonly value: bigint
  readonly isTop: boolean
}

/** For each transaction that was traced, its calls that took effect, in order. */
export type Trace = ReadonlyMap<Hex, ReadonlyArray<Call>>

const selfDestructs = ["selfdestruct", "suicide"]

/** These run another's code in the caller's own account. */
const borrowers = ["delegatecall", "callcode"]

/** These show a value, and move none. */
const delegations = [...borrowers, "staticcall"]

const frame = struct({
  type: text,
  from: anything,
  to: anything,
  value: orElse(quantity, 0n),
  error: orElse(text, ""),
  calls: orElse(array(anything), [])
})

/** Where a call is made: the account that pays, and the address that its caller's frame names. */
interface Caller {
  readonly account: unknown
  readonly named: unknown
}

/**
 * Besu takes a call's `from` from its caller's `to`. That is the code's address below a delegate call, and nothing in a
 * constructor. A contract that self-destructs in its constructor is named only there.
 */
const flatten = (input: unknown, caller?: Caller): ReadonlyArray<Call> => {
  const { calls, error, type, value, ...given } = frame(input)
  if (error) return []
  const kind = type.toLowerCase()
  const isInherited = caller && !selfDestructs.includes(kind) && (given.from ?? caller.named) === caller.named
  const from = isInherited ? caller.account : given.from
  const last = given.to || calls.length === 0 ? undefined : frame(calls.at(-1))
  const to = last?.type === "SELFDESTRUCT" ? last.from : given.to
  const inside: Caller = { account: borrowers.includes(kind) ? from : to, named: to }
  return [{ kind, from, to, value, isTop: caller === undefined }, ...calls.flatMap((call) => flatten(call, inside))]
}

const gethItems = array(struct({ txHash: optional(hash), result: optional(anything), error: optional(anything) }))

/** Of `callTracer`. Old nodes do not say which transaction a trace is of, and one that failed has no result. */
export const gethTrace =
  (transactions: ReadonlyArray<Hex>): Codec<Trace> =>
  (input) =>
    new Map(
      gethItems(input).flatMap(({ result, txHash }, at) =>
        result === undefined ? [] : [[txHash ?? transactions[at]!, flatten(result)] as const]
      )
    )

const parityItems = array(
  struct({
    type: text,
    action: struct({
      callType: optional(text),
      from: anything,
      to: anything,
      address: anything,
      refundAddress: anything,
      value: optional(quantity),
      balance: optional(quantity)
    }),
    result: nullable(struct({ address: anything })),
    error: orElse(text, ""),
    traceAddress: orElse(array(count), []),
    blockHash: hash,
    transactionHash: nullable(hash)
  })
)

/** Of `trace_block`, which is asked by number. A call below one that failed has no error of its own. */
export const parityTrace =
  (block: BlockRef): Codec<Trace> =>
  (input) => {
    const trace = new Map<Hex, Array<Call>>()
    let failed: string | undefined
    for (const { action, blockHash, error, result, traceAddress, transactionHash, type } of parityItems(input)) {
      if (transactionHash === null || blockHash !== block.hash || type === "reward") continue
      if (!trace.has(transactionHash)) trace.set(transactionHash, [])
      const path = `${[transactionHash, ...traceAddress].join()},`
      if (failed && path.startsWith(failed)) continue
      failed = error ? path : undefined
      if (error) continue
      const ends = selfDestructs.includes(type)
        ? { from: action.address, to: action.refundAddress, value: action.balance ?? mismatch("a balance", action) }
        : { from: action.from, to: action.to ?? result?.address, value: action.value ?? 0n }
      trace.get(transactionHash)!.push({ kind: action.callType ?? type, ...ends, isTop: traceAddress.length === 0 })
    }
    return trace
  }

/** The two forms list different calls without value, so only those with one are numbered. */
export const paymentsIn = (trace: Trace, transactions: ReadonlyArray<Hex>): ReadonlyArray<Payment> =>
  transactions.flatMap((transactionHash, transactionIndex) => {
    let inner = 0
    let lastMove: string | undefined
    return (trace.get(transactionHash) ?? []).flatMap(({ isTop, kind, value, ...ends }) => {
      if (value === 0n || delegations.includes(kind)) return []
      const [from, to] = [address(ends.from), address(ends.to)]
      const move = [from, to, value].join()
      // Nodes on some versions of revm show a self-destruct to itself as a copy of the last payment, which anyone can
      // use to have a deposit counted twice. A true one that is alike cannot be told from it.
      if (selfDestructs.includes(kind) && (from === to || move === lastMove)) return []
      if (from !== to) lastMove = move
      return [{ from, to, value, transactionHash, transactionIndex, index: isTop ? 0 : ++inner }]
    })
  })

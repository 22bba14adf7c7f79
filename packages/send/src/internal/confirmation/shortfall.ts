// A send can be mined with success, and not have done what it says.
import { Abi } from "@effect-web3/abi"
import type { Content } from "@effect-web3/journal"
import { type Address, Hex } from "@effect-web3/primitives"
import { Eth, type Receipt } from "@effect-web3/provider"
import { Effect, Either, Option } from "effect"
import * as Erc7821 from "../../Erc7821.js"
import type { Rpc } from "../runtime.js"
import { orNotShown, returnedFalse } from "./tokenResult.js"

type Known = Pick<Content, "to" | "data" | "authorizationList">

const plainTransfer = 21_000n
const transferTopic = "0xddf252ad1be2c89b69c2b068fc378daa952ba7f163c4a11628f55a4df523b3ef"

const contentOf = (from: Address, receipt: Receipt): Rpc<Known | undefined> =>
  (receipt.logs.length > 0 && receipt.to !== from) || receipt.gasUsed <= plainTransfer
    ? Effect.succeed(undefined)
    : Effect.map(Eth.getTransactionByHash(receipt.transactionHash), (found) =>
        Option.isSome(found) ? { to: found.value.to ?? null, data: found.value.input } : undefined
      )

/** The most gas that it uses if no code runs (EIP-7623 and EIP-7702). */
const idleGas = ({ data, authorizationList = [] }: Known): bigint =>
  plainTransfer +
  BigInt(Hex.toBytes(data).reduce((sum, byte) => sum + (byte === 0 ? 10 : 40), 25_000 * authorizationList.length))

/** Its delegation may have ended later in its block, and then the gas tells. */
const hadNoExecutor = (
  from: Address,
  content: Known,
  { blockNumber, gasUsed, logs, userOperation }: Receipt
): Rpc<boolean> =>
  Effect.gen(function* () {
    if (logs.length > 0 || userOperation !== undefined || (yield* Erc7821.isExecutor(from, blockNumber))) return false
    return gasUsed <= idleGas(content) || !(yield* Erc7821.isExecutor(from, blockNumber - 1n))
  }).pipe(orNotShown)

/** The topics of the log that an ERC-20 transfer makes, unless it moves nothing. */
const topicsOf = (from: Address, { data }: Erc7821.Call): string | undefined => {
  const [, sender = from.slice(2).padStart(64, "0"), to, amount] =
    /^0x(?:a9059cbb|23b872dd(.{64}))(.{64})(.{64})$/.exec(data) ?? []
  return to === undefined || to === sender || BigInt(`0x${amount}`) === 0n
    ? undefined
    : `${transferTopic},0x${sender},0x${to}`
}

/** A token that has logged one of a batch's transfers logs all that it makes. Any other is asked. */
const hasFalseCall = (from: Address, calls: ReadonlyArray<Erc7821.Call>, receipt: Receipt): Rpc<boolean> =>
  Effect.gen(function* () {
    const unmatched = new Map<string, number>()
    for (const { address, topics } of receipt.logs) {
      const name = `${address},${topics.slice(0, 3)}`
      unmatched.set(name, (unmatched.get(name) ?? 0) + 1)
    }
    const [logging, silent] = [new Set<Address>(), new Map<Address, Erc7821.Call>()]
    for (const call of calls) {
      const topics = topicsOf(from, call)
      const count = unmatched.get(`${call.to},${topics}`) ?? 0
      if (count > 0) {
        unmatched.set(`${call.to},${topics}`, count - 1)
        logging.add(call.to)
      } else if (topics !== undefined) silent.set(call.to, call)
      else if (yield* returnedFalse(from, call, receipt)) return true
    }
    const alone = { ...receipt, logs: [] }
    return yield* Effect.exists(silent, ([token, call]) =>
      logging.has(token) ? Effect.succeed(true) : returnedFalse(from, call, alone, false)
    )
  })

/** Whether a token returned `false` for it or for a call of its batch, or that batch met no code. */
export const fellShort: (from: Address, known: Content | undefined, receipt: Receipt) => Rpc<boolean> =
  Effect.fnUntraced(function* (from, known, receipt) {
    const content = receipt.status === "reverted" ? undefined : (known ?? (yield* contentOf(from, receipt)))
    if (content === undefined) return false
    const calls = Erc7821.decode(from, content)
    if (calls === undefined) return yield* returnedFalse(from, content, receipt)
    return (yield* hadNoExecutor(from, content, receipt)) || (yield* hasFalseCall(from, calls, receipt))
  })

/** As `Error(string)`, like any other reason that comes only as text. */
export const shortfallAsRevert = (isBatch: boolean): Hex => {
  const reason = isBatch
    ? "A token returned false, or the account had lost its delegation. The batch's other calls may have happened, so do not send it again"
    : "The token returned false"
  return Hex.concat("0x08c379a0", Either.getOrThrow(Abi.encode(["string"], [reason])))
}

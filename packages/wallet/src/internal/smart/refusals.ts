// What a bundler's refusal means, and what to do about it. The AA codes are the EntryPoint's.
import type { JsonRpc } from "@effect-web3/jsonrpc"
import type { Hex } from "@effect-web3/primitives"
import { NodeError } from "@effect-web3/provider"
import { Predicate } from "effect"
import type { Price } from "./operation.js"

type Kind = NodeError["kind"]

const wordings: ReadonlyArray<readonly [Kind, RegExp]> = [
  ["AlreadyKnown", /already known|same sender and nonce is already being processed/i],
  ["ReplacementUnderpriced", /already present in mempool|replacement (op\w* )?(is )?underpriced|bump the gas price/i],
  [
    "PoolFull",
    /conflicting userOperation|deployment operation .*being processed|throttled|(too many|max\w*) .{0,30}op|pool is full/i
  ],
  ["NonceTooLow", /\bAA(10|25)\b/],
  ["InsufficientFunds", /\bAA(21|31)\b/],
  ["FeeTooLow", /max(Priority)?FeePerGas\b.{0,60}(at least|too low)|underpriced|fees? (is |are )?too low/i],
  ["InvalidTransaction", /\bAA\d\d\b/]
]

const executionReverted = -32521

/** ERC-7769's codes for an operation that is invalid. */
const isInvalid = (code = 0): boolean => code === -32602 || (code <= -32500 && code >= -32508)

const revertDataOf = ({ data, message }: JsonRpc.Refusal): Hex => {
  const given = Predicate.isRecord(data) ? (data.revertData ?? data.reason) : data
  return (/\b0x(?:[0-9a-f]{2})+\b/i.exec(`${given} ${message}`)?.[0].toLowerCase() ?? "0x") as Hex
}

export const classify: NonNullable<JsonRpc.Dialect["classify"]> = (refusal) => {
  const kind = wordings.find(([, pattern]) => pattern.test(refusal.message))?.[0]
  if (kind !== undefined) return { kind }
  if (refusal.code === executionReverted) return { kind: "Reverted", revertData: revertDataOf(refusal) }
  return isInvalid(refusal.code) ? { kind: "InvalidTransaction" } : undefined
}

const advice: ReadonlyArray<readonly [codes: RegExp, text: string]> = [
  [/AA10/, "The account has just been created by another operation. Send again."],
  [
    /AA1[345]/,
    "Its factory did not create the account at its address. Check the factory, the owners and the salt on this chain."
  ],
  [/AA20/, "The account does not exist, and names no factory. Create it first."],
  [/AA21/, "The account cannot pay for the gas. Send it ether, or give a paymasterUrl."],
  [
    /AA22/,
    "The account's signature has expired or is not valid yet. Check the clock, and the period of a session key."
  ],
  [/AA2[34]/, "The account refused the signature. Check its owner, the chain and the EntryPoint's version."],
  [/AA25/, "Another operation has used the nonce. Repeat a send only under its once key."],
  [
    /AA(26|36|40|41)/,
    "Validation ran out of gas, so the bundler's estimate was too low. Try again, or use another bundler."
  ],
  [/AA30/, "The paymaster does not exist on this chain. Check the paymasterUrl."],
  [/AA31/, "The paymaster's deposit at the EntryPoint is too low. Top it up."],
  [/AA3[234]|AA50/, "The paymaster refused the operation. Check its policy, and the paymasterContext."],
  [/AA9\d|AA51/, "The bundler made a faulty bundle. Try again, or use another bundler."]
]

export const withAdvice = (error: NodeError): NodeError => {
  // Alto gives these codes also for what its pool holds.
  if (["AlreadyKnown", "ReplacementUnderpriced", "PoolFull"].includes(error.kind)) return error
  const code = /\bAA\d\d\b/.exec(error.message)?.[0] ?? ""
  const text = advice.find(([codes]) => codes.test(code))?.[1]
  return text === undefined ? error : new NodeError({ ...error, message: `${error.message}. ${text}` })
}

/** The least fees that a refusal names. */
export const feesDemanded = ({ message }: { readonly message: string }): Partial<Price> => {
  const [, name, least] = /(max(?:Priority)?FeePerGas)\b.{0,60}?at least (\d{1,40})/.exec(message) ?? []
  return least === undefined ? {} : { [name!]: BigInt(least) }
}

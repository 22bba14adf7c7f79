import { type JsonRpc, NodeError } from "@effect-web3/jsonrpc"
import { Hex } from "@effect-web3/primitives"
import { Predicate } from "effect"

const deepest = 4

/** The strings of an error's `data`, wherever nodes and the wallets that wrap them put theirs. */
const stringsOf = (data: unknown, depth = 0): ReadonlyArray<string> => {
  if (typeof data === "string") return [data]
  if (!Predicate.isRecord(data) || depth >= deepest) return []
  // Old ganache files the outcome under the transaction's hash.
  const byHash = Object.keys(data).filter((key) => key.startsWith("0x"))
  return ["data", "result", "return", "originalError", "error", "cause", "message", ...byHash].flatMap((key) =>
    stringsOf(data[key], depth + 1)
  )
}

// Code that halts on a fault is undone just as code that reverts.
const saysRevert =
  /(?<![a-z_])revert|invalid ?(fe)?opcode|opcode ?not ?found|invalid ?jump|bad (instruction|jump)|stack ?(underflow|limit reached)|write protection|return data out of bounds|StateChangeDuringStaticCall|EVM error:? (StackOverflow|OutOfOffset|NotActivated)/i
const nethermindBytes = /^err: 0x[0-9a-f]*(?: |$)/i

export const isRevert = ({ code, data, message }: JsonRpc.Refusal): boolean =>
  saysRevert.test(message) ||
  (code === 3 && Hex.is(data)) ||
  (code === -32015 && typeof data === "string" && (Hex.is(data) || nethermindBytes.test(data))) ||
  stringsOf(data).some((text) => saysRevert.test(text))

const word = (value: bigint | number): string => value.toString(16).padStart(64, "0")

const errorString = (reason: string): Hex => {
  const digits = Hex.fromText(reason).slice(2)
  return `0x08c379a0${word(32)}${word(digits.length / 2)}${digits.padEnd(Math.ceil(digits.length / 64) * 64, "0")}`
}

const bytesIn = (text: string): Hex | undefined => {
  const found =
    /(?:^|^err: |^reverted |^revert:? |^execution reverted:? |return data: )(0x[0-9a-f]*)(?:$|\)| \()/i.exec(text)
  return Hex.is(found?.[1]) ? (found[1].toLowerCase() as Hex) : undefined
}

const reasonIn = (text: string): Hex | undefined => {
  const panic = /reverted with panic code (0x[0-9a-f]{1,64})/i.exec(text)?.[1]
  if (panic) return `0x4e487b71${word(BigInt(panic))}`
  const found =
    // Without its end, this pattern would try again from each repetition of its start.
    (text.endsWith("'") ? /reverted with reason string '(.*)'$/s.exec(text) : null) ??
    /(?:execution reverted: |^revert: |^reverted: |transaction: revert )(.+)$/is.exec(text) ??
    /^execution reverted \((.+)\)$/is.exec(text)
  return found ? errorString(found[1]!) : undefined
}

export const revertDataOf = ({ data, message }: JsonRpc.Refusal): Hex | undefined => {
  const texts = [...stringsOf(data), message]
  const bytes = texts.map(bytesIn).filter(Predicate.isNotUndefined)
  return bytes.find((found) => found !== "0x") ?? texts.map(reasonIn).find(Predicate.isNotUndefined) ?? bytes[0]
}

/** Old geth, such as 1.9.7, gives what a call reverted with as its result. No ABI value is four bytes past a whole word. */
export const revertInResult = (result: unknown): NodeError | undefined => {
  if (typeof result !== "string" || result.length % 64 !== 10 || result.length < 74) return undefined
  if (!/^0x(08c379a0|4e487b71)/i.test(result) || !Hex.is(result)) return undefined
  const revertData = result.toLowerCase() as Hex
  return new NodeError({ kind: "Reverted", method: "eth_call", message: "execution reverted", revertData })
}

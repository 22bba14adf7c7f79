// Reads of several shapes, and what the benchmark's node answers to them.
import { parseAbi, toFunctionSelector } from "viem"
import { word } from "./inputs.js"

export const viewsAbi = parseAbi([
  "function balanceOf(address holder) view returns (uint256)",
  "function position(address holder, uint256 id) view returns (uint160, int24, uint16, bool, address)",
  "function label(address holder) view returns (string)"
])

const [balanceOf, position] = viewsAbi.map(toFunctionSelector)

const words = (...all: ReadonlyArray<string>): `0x${string}` => `0x${all.map((one) => word(one).slice(2)).join("")}`

/** It follows from the holder's address, so that no two answers are alike. */
export const answerView = (data: string): `0x${string}` => {
  const holder = data.slice(34, 74)
  if (data.startsWith(balanceOf!)) return words(`0x${holder.slice(0, 24)}`)
  if (data.startsWith(position!)) {
    return words(
      `0x${holder}`,
      `0x${"f".repeat(60)}${holder.slice(0, 4)}`,
      `0x${holder.slice(4, 8)}`,
      "0x1",
      `0x${holder}`
    )
  }
  return words("0x20", "0x20", `0x${Buffer.from(holder.slice(0, 32)).toString("hex")}`)
}

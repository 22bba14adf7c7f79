import { Abi } from "@effect-web3/abi"
import { Either } from "effect"
import type { Code } from "./artifactModel.js"

/** Whether code pushes this selector, as a dispatcher does: in as few bytes as hold it. */
const pushes = (code: string, { selector }: Abi.Method): boolean => {
  const digits = selector.slice(2).replace(/^(00)+/, "")
  return code.includes((0x5f + digits.length / 2).toString(16) + digits)
}

const takesStruct = (item: Abi.Item): item is Abi.FunctionItem =>
  item.type === "function" && item.inputs.some(({ components, internalType }) => components && internalType)

/** An artifact's ABI, with a mark on each function that its code selects as a library's. Only the code tells. */
export const abiOf = <A extends Abi.Abi>({ abi, bytecode }: Code & { readonly abi: A }): A => {
  if (typeof bytecode !== "string") return abi
  const items = Either.getOrElse(Abi.parse(abi), () => [])
  const code = bytecode.toLowerCase()
  const marked = items.map((item) => {
    if (!takesStruct(item) || pushes(code, Abi.method(item))) return item
    const inLibrary = { ...item, library: true }
    return pushes(code, Abi.method(inLibrary)) ? inLibrary : item
  })
  return marked.some((item, index) => item !== items[index]) ? (marked as unknown as A) : abi
}

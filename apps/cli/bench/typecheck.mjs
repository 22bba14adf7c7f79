// Times `tsc` on a program that uses 50 bound contracts, beside the same program in viem. Run `npm run build` first.
// The argument is another `tsc` to measure.
import { execFileSync } from "node:child_process"
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { fileURLToPath } from "node:url"

const root = fileURLToPath(new URL("../../../", import.meta.url))
const tsc = process.argv[2] ?? join(root, "node_modules/.bin/tsc")
const artifacts = join(root, "node_modules/@openzeppelin/contracts/build/contracts")
const rounds = 5

const isView = (item) => item.stateMutability === "view" || item.stateMutability === "pure"
const functionsOf = (abi) => abi.filter((item) => item.type === "function")

/** OpenZeppelin's 50 contracts with the most functions. */
const contracts = readdirSync(artifacts)
  .map((file) => ({ file: join(artifacts, file), ...JSON.parse(readFileSync(join(artifacts, file), "utf8")) }))
  .sort((a, b) => functionsOf(b.abi).length - functionsOf(a.abi).length)
  .slice(0, 50)

const sample = (parameter, type = parameter.type) => {
  const array = /^(.*)\[(\d*)\]$/.exec(type)
  if (array) return `[${Array(Number(array[2] || 1)).fill(sample(parameter, array[1]))}]`
  if (type === "tuple") return `{ ${parameter.components.map((member) => `${member.name}: ${sample(member)}`)} }`
  if (type.includes("int")) return Number(/\d+/.exec(type)) <= 48 ? "1" : "1n"
  return type === "bool" ? "true" : '"0x"'
}

/** Three reads and three writes of each contract, where it has them. */
const callsOf = ({ abi }) =>
  [functionsOf(abi).filter(isView), functionsOf(abi).filter((item) => !isView(item))]
    .flatMap((items) => items.slice(0, 3))
    .map((item) => ({ name: item.name, isView: isView(item), args: item.inputs.map((input) => sample(input)) }))

const ours = (contract, used) => `import { Effect } from "effect"
import * as Bound from "../bound/${contract.contractName}.js"
export const use = Effect.gen(function* () {
  const contract = Bound.make("0x")
  return [${used.map(({ args, isView, name }) => `yield* contract.${isView ? "read" : "write"}.${name}(${args})`)}]
})`

const theirs = ({ abi }, used) => `import { reader, writer } from "./clients.js"
const abi = ${JSON.stringify(abi)} as const
export const use = async () => [${used.map(
  ({ args, isView, name }) =>
    `await ${isView ? "reader.readContract" : "writer.writeContract"}({ abi, address: "0x", functionName: "${name}", args: [${args}] })`
)}]`

const clients = `import { createPublicClient, createWalletClient, http } from "viem"
declare const chain: import("viem").Chain
export const reader = createPublicClient({ chain, transport: http() })
export const writer = createWalletClient({ account: "0x", chain, transport: http() })`

mkdirSync(join(root, ".cache"), { recursive: true })
const scratch = mkdtempSync(join(root, ".cache", "typecheck-"))

const each = (source) =>
  Object.fromEntries(contracts.map((contract) => [`${contract.contractName}.ts`, source(contract, callsOf(contract))]))

const project = (name, files) => {
  const folder = join(scratch, name)
  const compilerOptions = {
    strict: true,
    noEmit: true,
    skipLibCheck: true,
    module: "nodenext",
    target: "es2022",
    types: []
  }
  mkdirSync(folder)
  for (const [file, text] of Object.entries({ ...files, "tsconfig.json": JSON.stringify({ compilerOptions }) })) {
    writeFileSync(join(folder, file), text)
  }
  return folder
}

/** CPU seconds, by the shell's account of its children. */
const measure = (folder) => {
  const report = execFileSync("sh", ["-c", '"$0" -p "$1" >&2 && times', tsc, folder], { encoding: "utf8" })
  const times = [...report.matchAll(/(\d+)m([\d.]+)s/g)].slice(-2)
  return times.reduce((sum, [, minutes, seconds]) => sum + minutes * 60 + Number(seconds), 0)
}

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1]

try {
  const files = contracts.map(({ file }) => file)
  execFileSync(process.execPath, [join(root, "bin/effect-web3.js"), "bind", ...files, "--out", join(scratch, "bound")])
  const folders = [
    project("ours", each(ours)),
    project("viem", { ...each(theirs), "clients.ts": clients }),
    project("effect", { "main.ts": 'export { Effect } from "effect"' })
  ]
  const runs = Array.from({ length: rounds }, () => folders.map(measure))
  const [a, b, floor] = folders.map((_, side) => median(runs.map((run) => run[side])))
  const version = execFileSync(tsc, ["--version"], { encoding: "utf8" }).trim()
  const show = (seconds) => `${seconds.toFixed(2)} s (${(seconds / b).toFixed(2)})`
  console.log(`${version}: CPU time of ${contracts.flatMap(callsOf).length} calls on ${contracts.length} contracts`)
  console.log(`viem ${show(b)}, effect-web3 ${show(a)}, of which importing effect ${show(floor)}`)
} finally {
  rmSync(scratch, { recursive: true })
}

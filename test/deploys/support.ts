import { createHash } from "node:crypto"
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs"
import { createRequire } from "node:module"
import { dirname, join, posix } from "node:path"
import { fileURLToPath } from "node:url"
import { Effect } from "effect"
import { Abi, Account, Address, Contract, type Hex } from "effect-web3"

const at = (path: string) => fileURLToPath(new URL(path, import.meta.url))

export const tools = at("../../tools/deploys")
export const fixtures = at("fixtures")
export const fromTools = createRequire(join(tools, "package.json"))

export const fromRoot = createRequire(import.meta.url)

// The second compiled OpenZeppelin's proxies.
const compilerOf = (version: string) => (version.startsWith("0.8.29") ? fromTools("solc-0.8.29") : fromRoot("solc"))

export const solcVersion = "0.8.39+commit.ce47f2c8"

/** solc's output for an input, which is kept on disk. */
export const solc = (version: string, input: object): any => {
  const text = JSON.stringify(input)
  const cached = at(
    `../../.cache/solc/${createHash("sha256")
      .update(version + text)
      .digest("hex")}.json`
  )
  if (!existsSync(cached)) {
    const compiler = compilerOf(version)
    if (!compiler.version().startsWith(`${version}.`)) throw new Error(`There is no solc ${version}`)
    mkdirSync(dirname(cached), { recursive: true })
    writeFileSync(cached, compiler.compile(text))
  }
  return JSON.parse(readFileSync(cached, "utf8"))
}

const sources: Record<string, { content: string }> = { "Secret.sol": { content: "// Not to be published." } }

const add = (path: string, file: string): void => {
  if (path in sources) return
  sources[path] = { content: readFileSync(file, "utf8") }
  for (const [, imported] of sources[path].content.matchAll(/^import [^"]*"(.+?)"/gm)) {
    const full = imported!.startsWith(".") ? posix.join(posix.dirname(path), imported!) : imported!
    add(full, join(tools, "node_modules", full))
  }
}
add("Protocol.sol", join(fixtures, "Protocol.sol"))

const input = {
  language: "Solidity",
  sources,
  settings: {
    evmVersion: "cancun",
    outputSelection: {
      "*": { "*": ["abi", "evm.bytecode", "evm.deployedBytecode", "metadata", "storageLayout"], "": ["ast"] }
    }
  }
}

/** The protocol's build info, in Hardhat's form. */
export const build = { solcVersion: "0.8.39", solcLongVersion: solcVersion, input, output: solc(solcVersion, input) }

const failure = build.output.errors?.find(({ severity }: any) => severity === "error")
if (failure) throw new Error(failure.formattedMessage)

export const artifactsOf = (contracts: Record<string, any>): Record<string, any> =>
  Object.fromEntries(
    Object.entries(contracts).map(([name, { abi, evm }]) => [
      name,
      { abi, bytecode: `0x${evm.bytecode.object}`, linkReferences: evm.bytecode.linkReferences }
    ])
  )

export const protocol = artifactsOf(build.output.contracts["Protocol.sol"])

const safeArtifact = (path: string) =>
  fromTools(`@safe-global/safe-contracts/build/artifacts/contracts/${path}.sol/${posix.basename(path)}.json`)

export interface BatchFile {
  readonly transactions: ReadonlyArray<{ to: Address; value: string; data: Hex }>
}

/** A Safe 1.4.1 that the Account owns alone. It executes a batch as Safe's app does: one call itself, more by MultiSend. */
export const makeSafe = Effect.gen(function* () {
  const owner = yield* Account.address
  const Safe = safeArtifact("Safe")
  const singleton: any = yield* Contract.deploy(Safe, [])
  const multiSend: any = yield* Contract.deploy(safeArtifact("libraries/MultiSendCallOnly"), [])
  const { address } = yield* Contract.deploy(safeArtifact("proxies/SafeProxy"), [
    singleton.address
  ]) as Effect.Effect<any>
  const safe: any = Contract.make(Safe.abi, address)
  const { zero } = Address
  yield* safe.write.setup([owner], 1n, zero, "0x", zero, zero, 0n, zero) as Effect.Effect<unknown>
  // A signature of type 1 says that the owner is the sender.
  const signature = `0x${owner.slice(2).padStart(64, "0")}${"00".repeat(32)}01`

  const execute = ({ transactions }: BatchFile): Effect.Effect<unknown, unknown, Account.Account> =>
    Effect.gen(function* () {
      const packed = yield* Effect.forEach(transactions, ({ data, to, value }) =>
        Abi.encodePacked(
          ["uint8", "address", "uint256", "uint256", "bytes"],
          [0, to, BigInt(value), BigInt(data.length / 2 - 1), data]
        )
      )
      const all = multiSend.request.multiSend(`0x${packed.map((part) => part.slice(2)).join("")}`)
      const [only] = transactions
      const call =
        transactions.length === 1 ? [only!.to, BigInt(only!.value), only!.data, 0] : [all.to, 0n, all.data, 1]
      return yield* safe.write.execTransaction(...call, 0n, 0n, 0n, zero, zero, signature) as Effect.Effect<unknown>
    })
  const delegate = (to: Address) =>
    safe.write.execTransaction(to, 0n, "0x", 1, 0n, 0n, 0n, zero, zero, signature) as Effect.Effect<unknown>
  return { address: address as Address, execute, delegate }
})

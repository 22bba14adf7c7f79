import { createHash, randomUUID } from "node:crypto"
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs"
import { createRequire } from "node:module"
import { basename, join } from "node:path"
import { fileURLToPath } from "node:url"

const require = createRequire(import.meta.url)
const cache = fileURLToPath(new URL("../../.cache/solc", import.meta.url))

export interface Compiled {
  readonly abi: any
  readonly bytecode: `0x${string}`
  readonly deployedBytecode: `0x${string}`
  readonly linkReferences: any
}

const runSolc = (input: string): Record<string, Compiled> => {
  const readImport = (path: string) => ({ contents: readFileSync(require.resolve(path), "utf8") })
  const output = JSON.parse(require("solc").compile(input, { import: readImport }))
  const errors = (output.errors ?? []).filter((error: any) => error.severity === "error")
  if (errors.length > 0) throw new Error(errors.map((error: any) => error.formattedMessage).join("\n"))
  return Object.fromEntries(
    Object.values<any>(output.contracts)
      .flatMap((file) => Object.entries<any>(file))
      .map(([name, { abi, evm }]) => [
        name,
        {
          abi,
          bytecode: `0x${evm.bytecode.object}`,
          deployedBytecode: `0x${evm.deployedBytecode.object}`,
          linkReferences: evm.bytecode.linkReferences
        }
      ])
  )
}

/** The contracts of a Solidity file, by name. It may import from npm packages. Ganache needs "shanghai". */
export const compile = <Name extends string>(file: URL, evmVersion = "cancun"): Record<Name, Compiled> => {
  const input = JSON.stringify({
    language: "Solidity",
    sources: { [basename(file.pathname)]: { content: readFileSync(file, "utf8") } },
    settings: {
      evmVersion,
      optimizer: { enabled: true },
      outputSelection: { "*": { "*": ["abi", "evm.bytecode", "evm.deployedBytecode.object"] } }
    }
  })
  const cached = join(cache, `${createHash("sha256").update(input).digest("hex")}.json`)
  if (!existsSync(cached)) {
    mkdirSync(cache, { recursive: true })
    const draft = join(cache, randomUUID())
    writeFileSync(draft, JSON.stringify(runSolc(input)))
    renameSync(draft, cached)
  }
  return JSON.parse(readFileSync(cached, "utf8"))
}

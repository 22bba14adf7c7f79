// All that comes from @openzeppelin/upgrades-core, an optional peer.
import { createRequire } from "node:module"
import type { Contract } from "@effect-web3/contract"
import type * as Core from "@openzeppelin/upgrades-core"
import { Effect } from "effect"
import { DeployError } from "../../Errors.js"
import { type Build, type Compiled, contractsIn } from "../buildInfo.js"
import type { ProxyKind } from "../records.js"

/** A check to let pass: `storage` for the whole comparison of layouts, `renames`, or one of OpenZeppelin's by its name. */
export type Unsafe =
  | "storage"
  | "renames"
  | "constructor"
  | "delegatecall"
  | "selfdestruct"
  | "state-variable-assignment"
  | "state-variable-immutable"
  | "external-library-linking"
  | "internal-function-storage"
  | "missing-public-upgradeto"
  | "missing-initializer"
  | "missing-initializer-call"
  | "duplicate-initializer-call"
  | "incorrect-initializer-order"

export interface Checks {
  readonly kind: ProxyKind
  readonly unsafeAllow?: ReadonlyArray<Unsafe> | undefined
}

const peer = "@openzeppelin/upgrades-core"

// Not `import`, which a bundler would follow in a program that has no proxies. A CommonJS bundle has no URL.
const load = <A>(path = ""): Effect.Effect<A, DeployError> =>
  Effect.try({
    try: () => createRequire(import.meta.url ?? __filename)(peer + path),
    catch: (cause) =>
      new DeployError({
        reason: "Unavailable",
        message: `Proxies need ${peer}. Run: npm install --save-dev ${peer}\n${(cause as Error).message.split("\n")[0]}`
      })
  })

const artifacts = {
  uups: "ERC1967/ERC1967Proxy.sol/ERC1967Proxy.json",
  transparent: "transparent/TransparentUpgradeableProxy.sol/TransparentUpgradeableProxy.json"
}

export const proxyArtifact = (kind: ProxyKind): Effect.Effect<Contract.Deployable, DeployError> =>
  load(`/artifacts/@openzeppelin/contracts-v5/proxy/${artifacts[kind]}`)

/** The build of the proxies and their ProxyAdmin. */
export const proxyBuilds: Effect.Effect<ReadonlyArray<Compiled>, DeployError> = Effect.map(
  load<Build>("/artifacts/build-info-v5.json"),
  contractsIn
)

const optionsOf = ({ kind, unsafeAllow = [] }: Checks): Core.ValidationOptions => ({
  kind,
  unsafeAllowRenames: unsafeAllow.includes("renames"),
  unsafeAllow: unsafeAllow.filter((name) => name !== "storage" && name !== "renames")
})

const using = <A>(what: string, work: (core: typeof Core) => A): Effect.Effect<A, DeployError> =>
  Effect.flatMap(load<typeof Core>(), (core) =>
    Effect.try({
      try: () => work(core),
      catch: (cause) =>
        new DeployError({ reason: "UnsafeUpgrade", message: `Cannot ${what}: ${(cause as Error).message}` })
    })
  )

const validations = new WeakMap<Build, Core.ValidationRunData>()

const validationOf = (core: typeof Core, { build }: Compiled): Core.ValidationRunData => {
  if (!validations.has(build)) {
    const [input, output] = [build.input as Core.SolcInput, build.output as Core.SolcOutput]
    validations.set(build, core.validate(output, core.solcInputOutputDecoder(input, output), build.solcVersion, input))
  }
  return validations.get(build)!
}

/** A contract's storage layout, namespaces included, as JSON. */
export const layoutOf = (compiled: Compiled): Effect.Effect<object, DeployError> =>
  using(`read the layout of ${compiled.name}`, (core) => {
    const data = validationOf(core, compiled)
    const layout = core.getStorageLayout(data, core.getContractVersion(data, compiled.name))
    return JSON.parse(JSON.stringify({ ...layout, baseSlot: data[compiled.name]!.layout.baseSlot }))
  })

/** Why a contract cannot stand behind a proxy, if there is a reason. */
export const flawsOf = (compiled: Compiled, checks: Checks): Effect.Effect<string | undefined, DeployError> =>
  using(`check ${compiled.name}`, (core) => {
    const data = validationOf(core, compiled)
    const errors = core.getErrors(data, core.getContractVersion(data, compiled.name), optionsOf(checks))
    return errors.length === 0 ? undefined : new core.UpgradeableContractErrorReport(errors).explain(false)
  })

/** How the new layout would corrupt the old one's storage, if it would. */
export const clashesOf = (old: object, next: object, checks: Checks): Effect.Effect<string | undefined, DeployError> =>
  using("compare the layouts", (core) => {
    const options = core.withValidationDefaults(optionsOf(checks))
    const report = core.getStorageUpgradeReport(old as Core.StorageLayout, next as Core.StorageLayout, options)
    return report.ok ? undefined : report.explain(false)
  })

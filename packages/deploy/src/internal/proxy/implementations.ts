// What is known of a proxy's implementations, and whether one may follow another.
import { Abi } from "@effect-web3/abi"
import type { Address } from "@effect-web3/primitives"
import { Eth, type Provider, type ProviderError } from "@effect-web3/provider"
import { Effect } from "effect"
import { DeployError } from "../../Errors.js"
import { advice, byCreation, byRuntime, type Compiled, librariesIn, readBuilds } from "../buildInfo.js"
import type { Creation } from "../creation.js"
import type { ContractRecord } from "../records.js"
import type { Run } from "../state.js"
import { type Checks, clashesOf, flawsOf, layoutOf } from "./openZeppelin.js"

/** The implementation that a script names for a proxy. */
export interface Wanted extends Checks {
  readonly run: Run
  /** The proxy's. */
  readonly name: string
  readonly creation: Creation
  readonly buildInfo?: string | undefined
}

type Look<A> = Effect.Effect<A, DeployError | ProviderError, Provider.Provider>

const buildsOf = ({ buildInfo, run: { builds } }: Wanted): Look<ReadonlyArray<Compiled>> =>
  Effect.gen(function* () {
    if (!builds.has(buildInfo)) builds.set(buildInfo, yield* readBuilds(buildInfo))
    return builds.get(buildInfo)!
  })

const compiledOf = (wanted: Wanted): Look<Compiled | undefined> =>
  Effect.map(buildsOf(wanted), (all) => byCreation(all, wanted.creation.bytecode))

export const recordsAt = (run: Run, address: Address): ReadonlyArray<readonly [string, ContractRecord]> =>
  [...run.store.records].flatMap(([name, record]) =>
    record.kind === "contract" && record.address === address ? [[name, record] as const] : []
  )

/** Whether the wanted implementation is the one at this address, by its record or else by its code. */
export const isAt = (wanted: Wanted, address: Address): Look<boolean> =>
  Effect.gen(function* () {
    const { bytecode, initCode, known } = wanted.creation
    const hashes = recordsAt(wanted.run, address).flatMap(([, { logicHash }]) => logicHash ?? [])
    // Code does not show what its constructor was given.
    if (hashes.length > 0 || initCode !== bytecode) return hashes.includes(known.logicHash)
    const compiled = yield* compiledOf(wanted)
    const code = yield* Eth.getCode(address, "latest")
    if (compiled === undefined || byRuntime([compiled], code).length === 0) return false
    const linked = Object.values(librariesIn(compiled.runtime, code)).flatMap((libraries) => Object.values(libraries))
    return linked.every((library) => bytecode.includes(library.slice(2)))
  })

/** The layout of a deployed implementation: from the records, or else from a build that has its code. */
export const layoutAt = (wanted: Wanted, address: Address): Look<object | undefined> =>
  Effect.gen(function* () {
    const recorded = recordsAt(wanted.run, address).find(([, { layout }]) => layout)
    if (recorded) return recorded[1].layout
    const [compiled] = byRuntime(yield* buildsOf(wanted), yield* Eth.getCode(address, "latest"))
    return compiled && (yield* layoutOf(compiled))
  })

const refuse = (what: string, report: string, check: string): DeployError =>
  new DeployError({
    reason: "UnsafeUpgrade",
    message: `${what} Nothing was sent for it. To go on all the same, give Deploy.proxy unsafeAllow: [${check}].\n${report.replace(/\n\s*\n/g, "\n").trim()}`
  })

/** Refuses an implementation that is unsafe by itself or after the one at `current`. Gives its layout if it is known. */
export const check = (wanted: Wanted, current: Address | undefined): Look<object | undefined> =>
  Effect.gen(function* () {
    const { creation, kind, name, unsafeAllow = [] } = wanted
    const compiled = yield* compiledOf(wanted)
    const methods = Abi.methods(creation.abi)
    const isLastOfAll = kind === "uups" && !methods.has("upgradeToAndCall") && !methods.has("upgradeTo")
    if (!compiled && isLastOfAll && !unsafeAllow.includes("missing-public-upgradeto")) {
      const report = "Its ABI has no upgradeToAndCall."
      return yield* refuse(`"${name}" could never be upgraded again.`, report, '"missing-public-upgradeto"')
    }
    const flaws = compiled && (yield* flawsOf(compiled, wanted))
    if (flaws)
      return yield* refuse(`The implementation of "${name}" is not safe behind a proxy.`, flaws, "the check's name")

    const layout = compiled && (yield* layoutOf(compiled))
    if (unsafeAllow.includes("storage")) return layout
    const noBuild = `No build info has its bytecode. Compile and bind again, or give \`buildInfo\`. ${advice}`
    if (current === undefined) {
      if (!layout) yield* Effect.logWarning(`"${name}" is not checked, and its layout is not recorded. ${noBuild}`)
      return layout
    }
    if (!layout) return yield* refuse(`The new layout of "${name}" is unknown.`, noBuild, '"storage"')
    const old = yield* layoutAt(wanted, current)
    if (!old) {
      const report = `The records have none for ${current}. Run the script once with that implementation's artifact and build info.`
      return yield* refuse(`The deployed layout of "${name}" is unknown.`, report, '"storage"')
    }
    const clashes = yield* clashesOf(old, layout, wanted)
    return clashes ? yield* refuse(`The upgrade of "${name}" would corrupt its storage.`, clashes, '"storage"') : layout
  })
